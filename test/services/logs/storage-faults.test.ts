import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { eventually } from "../../support/index.ts";
import { type Scene, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene({ STORAGE_TIMEOUT_SECONDS: 1 });
});
afterEach(() => scene.probe.inject());
afterAll(() => scene.stop());

const archivedKeys = async (bucket) =>
  (await scene.archive(`${scene.tenant(bucket)}/`)).flatMap(({ records }) => records.map(({ key }) => key)).sort();
const held = (count) => eventually(async () => (await scene.probe.state()).held === count);

test("a file's put that hangs is repeated, and loses no record when it lands after all", async () => {
  const bucket = await scene.bucket();
  await scene.probe.inject({ rules: [{ match: "LOGS.put", fault: "hold", times: 1 }] });
  await scene.get(`/${bucket}/one`);
  await held(1);
  await scene.get(`/${bucket}/two`);
  await eventually(async () => expect(await archivedKeys(bucket)).toEqual(["one", "two"]));
  await scene.probe.inject();
  await held(0);
  expect(await archivedKeys(bucket)).toEqual(["one", "two"]);

  for (const fault of ["retryable", "hold"]) {
    await scene.probe.inject({ rules: [{ match: "LOGS.get", fault, times: 1 }] });
    expect(await scene.records(bucket)).toHaveLength(2);
  }
});

test("a send to the queue that hangs is repeated", async () => {
  const bucket = await scene.bucket();
  await scene.probe.inject({ rules: [{ match: "LOG_QUEUE", fault: "hold", times: 1 }] });
  await scene.get(`/${bucket}/one`);
  expect(await scene.logged(bucket, 1)).toMatchObject([{ key: "one" }]);
});
