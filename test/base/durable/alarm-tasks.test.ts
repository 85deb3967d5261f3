import { expect, test } from "vitest";
import { eventually, startServer } from "../../support/index.ts";

test("a task of many quick steps runs to its end, though some begin within a millisecond", async () => {
  const { endpoint } = await startServer({ entry: "test/base/durable/alarm-tasks.worker.ts" });
  const give = async (steps: number) => (await fetch(`${endpoint}/?steps=${steps}`)).json();
  await give(500);
  await eventually(async () => expect(await give(0)).toBe(0));
});
