import { randomBytes } from "node:crypto";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { bytes, eventually } from "../../support/index.ts";
import { type Scene, SEGMENT, startScene } from "./scene.ts";

const body = bytes(100 * SEGMENT);
let scene: Scene;
let bucket;
let orphan: string;

const restartWith = (vars: object) => scene.server.restart({ vars: { ...scene.defaults, ...vars } });
const holding = () => eventually(async () => (await scene.inside.state()).held > 0);

beforeAll(async () => {
  scene = await startScene();
  bucket = await scene.bucket("steady");
  await bucket.put("kept", body);
});
beforeEach(async () => {
  await scene.inside.inject();
  orphan = await bucket.orphan();
});

/** The run trashed nothing and said why, and a later one takes the orphan. */
async function expectSkipped(run, cause: string) {
  expect(run.trashed).toBe(0);
  expect(run.problems).toContainEqual({ bucket: "steady", message: expect.stringContaining(cause) });
  await scene.inside.inject();
  await expectCollected(await scene.collect());
}

async function expectCollected(run) {
  expect(run).toMatchObject({ state: "finished", live: 100, restored: 0, problems: [] });
  await eventually(async () => expect(await bucket.pieces()).not.toContain(orphan));
  expect(await bucket.get("kept")).toEqual(body);
}

test("a damaged filter trashes nothing", async () => {
  await scene.inside.inject({ rules: [{ match: "FILTERS.get", fault: "hold" }] });
  const { startedAt } = await (await scene.begin()).json();
  await holding();
  const [filters, key] = [await scene.r2("FILTERS"), `${startedAt}/bloomfilters-0.zip`];
  await filters.put(key, (await (await filters.get(key)).bytes()).fill(0, 400, 700));
  await scene.inside.inject();
  await expectSkipped(await scene.ended(), "Its filter is damaged");
});

test("a generation that LATEST does not name trashes nothing", async () => {
  await scene.inside.inject({ rules: [{ match: "FILTERS.put", skip: 1, fault: "drop" }] });
  await expectSkipped(await scene.collect(), "LATEST names another generation");
});

test("a run outlasts lost messages, and answers that were lost count once", async () => {
  const lostAnswers = ["collection.report", "collection.claim", "FILTERS.put", "scan.live"];
  const rules = lostAnswers.map((match) => ({ match, when: "after", times: 1 }));
  await scene.inside.inject({ rules: [...rules, { match: "GC_QUEUE", fault: "drop", skip: 2, times: 1 }] });
  await expectCollected(await scene.collect());
  expect((await scene.inside.state()).violations).toEqual([]);
});

test("a run outlasts calls to the filters, the pieces and the queue that never answer", async () => {
  await restartWith({ STORAGE_TIMEOUT_SECONDS: 1 });
  const calls = ["FILTERS.put", "FILTERS.get", "FILTERS.list", "PIECES.list", "GC_QUEUE"];
  await scene.inside.inject({ rules: calls.map((match) => ({ match, fault: "hold", times: 1 })) });
  await expectCollected(await scene.collect());
});

test("a scan that cannot finish trashes nothing", async () => {
  await restartWith({ GC_BATCH_SIZE: 30 });
  await scene.inside.inject({ rules: [{ match: "CATALOG.scan.live", skip: 2 }] });
  await expectSkipped(await scene.collect(), "Its scan did not finish");
});

test("an overfull filter is skipped, and a bucket too large for one filter gets several", async () => {
  // Beside a live piece, so that it is not in one of the sixteen ranges that happens to have none.
  await (await scene.r2()).delete(orphan);
  orphan = `${(await bucket.piecesOf("kept"))[0].slice(0, -60)}${randomBytes(30).toString("hex")}`;
  await (await scene.r2()).put(orphan, "garbage");
  await restartWith({ GC_MAX_FILTER_BYTES: 1 });
  const skipped = await scene.collect();
  await restartWith({ GC_MAX_FILTER_BYTES: 1000 });
  await expectSkipped(skipped, "overfull. Raise GC_MAX_FILTER_BYTES");
  expect(await scene.collect()).toMatchObject({ scanned: 100, trashed: 0 });
});

test("a filter larger than a row is joined, published and used", async () => {
  await restartWith({ GC_MAX_FILTER_BYTES: 16_000_000 });
  await scene.inside.query("COLLECTOR", "collector", "UPDATE counts SET pieces = 5000000");
  const run = await scene.collect();
  const zip = await (await scene.r2("FILTERS")).head(`${run.startedAt}/bloomfilters-0.zip`);
  expect(zip.size).toBeGreaterThan(3_000_000);
  await expectCollected(run);
  expect((await scene.inside.state()).violations).toEqual([]);
});

test("the pieces of a bucket whose Catalog has been lost are left alone", async () => {
  const id = "0".repeat(32);
  const insert = "INSERT INTO buckets VALUES (?, 'amnesiac', 'project', 'native', 0, NULL)";
  await scene.inside.query("REGISTRY", "registry", insert, id);
  await (await scene.r2()).put(`p1/${id}/${"a".repeat(64)}`, "the only copy");
  const { problems, trashed } = await scene.collect();
  expect(problems).toEqual([{ bucket: "amnesiac", message: expect.stringContaining("Its Catalog is empty") }]);
  expect(trashed).toBe(1);
  expect(await scene.keysIn("PIECES", `p1/${id}/`)).toHaveLength(1);

  await (await scene.r2()).delete(`p1/${id}/${"a".repeat(64)}`);
  await scene.inside.query("REGISTRY", "registry", "UPDATE buckets SET deleted_at = 1 WHERE id = ?", id);
  expect(await scene.collect()).toMatchObject({ bucketsErased: 1, problems: [] });
});
