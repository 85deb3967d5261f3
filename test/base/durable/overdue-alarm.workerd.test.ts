import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { afterEach, expect, test, vi } from "vitest";
import { AlarmTasks } from "../../../src/base/durable/alarm-tasks.ts";

const MINUTE = 60_000;

/** Tasks on a storage whose alarm never runs, as in workerd issue 6866. Gives the times that the alarm is set to. */
async function resumed({ stored, dueAt }) {
  const set = [];
  const tasks = new AlarmTasks({ getAlarm: async () => stored, setAlarm: (at) => set.push(at) });
  tasks.add({ dueAt: () => dueAt, step() {} });
  await tasks.resume();
  return { tasks, set };
}

afterEach(() => vi.useRealTimers());

test("a stored alarm that is in the past is set again when the object starts, and a later one is kept", async () => {
  const now = Date.now();
  vi.setSystemTime(now);
  expect((await resumed({ stored: now - MINUTE, dueAt: now - MINUTE })).set).toEqual([now + 1]);
  expect((await resumed({ stored: now + MINUTE, dueAt: now + MINUTE })).set).toEqual([]);
});

test("an object that stays awake sets its alarm again once it is a minute late, and once only", async () => {
  const now = Date.now();
  vi.setSystemTime(now);
  const { tasks, set } = await resumed({ stored: null, dueAt: 0 });
  for (const later of [0, MINUTE / 2, 2 * MINUTE, 2 * MINUTE + 5]) {
    vi.setSystemTime(now + later);
    await tasks.rearmIfOverdue();
  }
  expect(set).toEqual([now + 1, now + 2 * MINUTE + 1]);
});

test.each(["CATALOG", "LEDGER", "COLLECTOR"])("any call to a %s looks for an overdue alarm", async (binding) => {
  await runInDurableObject(env[binding].getByName("overdue"), async (object) => {
    const check = vi.spyOn(object.open().alarmTasks, "rearmIfOverdue");
    await object.call("none", "none", []).catch(() => {});
    expect(check).toHaveBeenCalledOnce();
  });
});
