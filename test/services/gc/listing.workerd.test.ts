import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { platformOf } from "../../../src/base/platform.ts";
import { zipKey } from "../../../src/services/gc/generation.ts";
import { expireGenerations } from "../../../src/services/gc/steps/publish.ts";

test("a listing goes on past a page that is empty and not the last", async () => {
  const old = zipKey("2001-01-01T00:00:00.000Z", 0);
  await env.FILTERS.put(old, "expired");
  const FILTERS = {
    get: (key) => env.FILTERS.get(key),
    delete: (keys) => env.FILTERS.delete(keys),
    list: async ({ cursor }) =>
      cursor ? env.FILTERS.list() : { objects: [], truncated: true, cursor: "past the gap" },
  };
  const platform = platformOf({ ...env, FILTERS }, { waitUntil() {} });
  const run = { id: 1, startedAt: Date.now(), dryRun: false, seed: 0 };
  const { next } = await expireGenerations(platform, { kind: "expire" }, run);
  expect(await expireGenerations(platform, next[0], run)).toEqual({ next: [] });
  expect(await env.FILTERS.head(old)).toBeNull();
});
