import { beforeAll, expect, test } from "vitest";
import { eventually, selvedge } from "../../support/index.ts";
import { type Scene, startScene } from "./scene.ts";

let scene: Scene;
let bucket;
const restartWith = (vars: object) => scene.server.restart({ vars: { ...scene.defaults, ...vars } });

beforeAll(async () => {
  scene = await startScene({ vars: { GC_GRACE_SECONDS: 3600 } });
  bucket = await scene.bucket("scheduled");
  await bucket.orphan();
});

test("cron starts nothing before the interval is over, or while collection is off", async () => {
  await scene.server.runCron();
  const { runs, nextAt } = await scene.status();
  expect(runs).toEqual([]);
  await restartWith({ GC_ENABLED: false, GC_INTERVAL_SECONDS: 1, GC_GRACE_SECONDS: 3600 });
  await eventually(() => Date.now() > Date.parse(nextAt) - 5 * 86_400_000 + 1000);
  await scene.server.runCron();
  expect((await selvedge(scene.server, ["gc", "status"])).stdout).toBe(
    "GC_ENABLED is off.\nNo collection has run yet.\n",
  );
});

test("a piece within its grace is left alone, and so is a key that is no piece", async () => {
  await (await scene.r2()).put(`p1/${bucket.id}/README`, "not ours");
  expect(await scene.collect()).toMatchObject({ scanned: 1, trashed: 0 });
});

test("cron collects when it is due, a piece waits in the trash, and old generations expire", async () => {
  await (await scene.r2("FILTERS")).put("notes.txt", "not ours");
  await restartWith({ GC_INTERVAL_SECONDS: 1, GC_KEEP_SECONDS: 0, TRASH_SECONDS: 3600 });
  await eventually(async () => {
    await scene.server.runCron();
    return (await scene.status()).runs.length > 1;
  });
  const run = await scene.ended();
  expect(run).toMatchObject({ id: 2, trashed: 1 });
  expect(await scene.keysIn("FILTERS")).toEqual([`${run.startedAt}/bloomfilters-0.zip`, "LATEST", "notes.txt"]);
  expect(await scene.collect(true)).toMatchObject({ scanned: 1, trashed: 0 });
  expect(await bucket.pieces()).toHaveLength(2);
});

test("a run that cannot publish fails as a whole, and is due again within the hour", async () => {
  await restartWith({ TRASH_SECONDS: 3600 });
  await bucket.orphan();
  await scene.inside.inject({ rules: [{ match: "FILTERS.put" }] });
  const { code, stdout, stderr } = await selvedge(scene.server, ["gc", "run"]);
  expect([code, stderr]).toEqual([1, expect.stringContaining("stopped early, and trashed nothing")]);
  expect(stdout).toContain("The publish step failed 6 times");
  const { nextAt, runs } = await scene.status();
  expect(runs[0]).toMatchObject({ state: "failed", trashed: 0 });
  expect(Date.parse(nextAt) - Date.parse(runs[0].startedAt)).toBe(3_600_000);
  await scene.inside.inject();
  expect(await scene.collect()).toMatchObject({ state: "finished", trashed: 1 });
});
