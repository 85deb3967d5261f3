import { env } from "cloudflare:workers";
import { afterEach, expect, test, vi } from "vitest";
import { Limits } from "../../src/access/limits.ts";
import { parseConfig } from "../../src/base/config.ts";

const SLOW_DOWN = { code: "SlowDown", headers: { "retry-after": expect.stringMatching(/^\d+$/) } };
const miss = async () => undefined;
const limitsOf = (address, changes = {}) =>
  new Limits({ env: { ...env, ...changes }, config: parseConfig({ ...env, ...changes }) }, () => address);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test("an address that has flooded other isolates of the data centre is refused here from its first miss", async () => {
  const limits = limitsOf("192.0.2.1");
  const flood = () => Array.from({ length: 250 }, () => env.UNKNOWN_LIMITER.limit({ key: "192.0.2.1" }));
  // The binding's window may end just after a flood.
  await vi.waitFor(
    async () => {
      await Promise.all(flood());
      await expect(limits.lookUp(miss)).rejects.toMatchObject(SLOW_DOWN);
    },
    { timeout: 60_000, interval: 1 },
  );
  const find = vi.fn(async () => "found");
  await expect(limits.lookUp(find)).rejects.toMatchObject(SLOW_DOWN);
  expect(find).not.toHaveBeenCalled();
  expect(await limitsOf("192.0.2.2").lookUp(miss)).toBeUndefined();

  vi.setSystemTime(Date.now() + 10_000);
  expect(await limits.lookUp(find)).toBe("found");
});

test("a look-up that finds something is not counted, and nothing is with the limit off", async () => {
  const UNKNOWN_LIMITER = { limit: vi.fn() };
  await limitsOf("192.0.2.3", { UNKNOWN_LIMITER }).lookUp(async () => "found");
  await limitsOf("192.0.2.3", { UNKNOWN_LIMITER, UNKNOWN_RATE_LIMIT: 0 }).lookUp(miss);
  expect(UNKNOWN_LIMITER.limit).not.toHaveBeenCalled();
});

test("under ten times the setting, the binding counts a tenth of the misses", async () => {
  const UNKNOWN_LIMITER = { limit: vi.fn(async () => ({ success: true })) };
  const limits = limitsOf("192.0.2.4", { UNKNOWN_LIMITER, UNKNOWN_RATE_LIMIT: 1000 });
  for (let count = 0; count < 100; count++) {
    vi.spyOn(Math, "random").mockReturnValue((count + 0.5) / 100);
    await limits.lookUp(miss);
  }
  expect(UNKNOWN_LIMITER.limit).toHaveBeenCalledTimes(10);
});

test.each([
  ["is missing", undefined],
  ["fails", { limit: () => Promise.reject(new Error("internal error")) }],
  ["never answers", { limit: () => new Promise(() => {}) }],
])("a binding that %s lets requests through", async (_, UNKNOWN_LIMITER) => {
  const limits = limitsOf("192.0.2.5", { UNKNOWN_LIMITER });
  expect([await limits.lookUp(miss), await limits.lookUp(async () => "found")]).toEqual([undefined, "found"]);
});
