import { afterEach, expect, test, vi } from "vitest";
import { parseCron, startCron } from "../../src/local/cron.ts";

afterEach(() => vi.useRealTimers());

// 2030-01-06 is a Sunday.
test.each([
  ["*/5 * * * *", "2030-01-06T10:05Z", "2030-01-06T10:06Z"],
  ["10-20/5,59 3 * * *", "2030-01-06T03:15Z", "2030-01-06T03:25Z"],
  ["0 0 * * 1", "2030-01-06T00:00Z", "2030-01-07T00:00Z"],
  ["0 0 * JAN mon-fri", "2030-01-07T00:00Z", "2030-01-06T00:00Z"],
])("%s falls on %s and not on %s", (cron, due, other) => {
  expect([due, other].map((time) => parseCron(cron)(new Date(time)))).toEqual([true, false]);
});

test.each(["* * * *", "60 * * * *", "*/0 * * * *", "0 0 L * *", "0 0 * * 0"])("%s is refused", (cron) => {
  expect(() => parseCron(cron)).toThrow(cron);
});

test("a schedule runs soon after the start, then at its minutes, until it is stopped", () => {
  vi.useFakeTimers({ now: new Date("2030-01-06T10:03:30Z") });
  const times = [];
  const stop = startCron(["*/5 * * * *"], () => times.push(new Date().toISOString().slice(11, 19)));
  vi.advanceTimersByTime(7 * 60_000);
  stop();
  vi.advanceTimersByTime(60 * 60_000);
  expect(times).toEqual(["10:03:32", "10:05:00", "10:10:00"]);
});
