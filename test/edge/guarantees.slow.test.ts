// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the mutations quote source code
import { beforeAll, describe, expect, test } from "vitest";
import { startEdge } from "../support/edge/index.ts";
import { GUARANTEES } from "./guarantees.ts";

const checks = Object.values(GUARANTEES);
const [revocation, settings, hint, change, tenants, secrets] = checks;

describe("with default settings", () => {
  let edge;
  beforeAll(async () => {
    edge = await startEdge();
  });

  test.each(Object.entries(GUARANTEES))("%s", async (_, check) => {
    expect(await check(edge)).toEqual([]);
  });
});

test.each([
  [
    "sends a reply before its key is proved",
    revocation,
    ["request-context.ts", "if (this.trace.principal) await credentials.confirm();", ""],
    /gave 200/,
  ],
  [
    "starts a key's time again in each cache",
    revocation,
    [
      "sealed-cache.ts",
      "return entry ? this.remember(name, entry) : null;",
      "return entry ? this.remember(name, { value: { ...entry.value, checkedAt: Date.now() }, deadline: Date.now() + 60000 }) : null;",
    ],
    /north\/3 gave 200/,
  ],
  [
    "sends a reply before its bucket is checked",
    settings,
    ["store/buckets.ts", "if (!isRead || (", "if (true || ("],
    /list at .* gave 200/,
  ],
  [
    "commits before its bucket is checked",
    hint,
    ["native-store.ts", "await this.platform.confirmAccess?.();", ""],
    /was committed/,
  ],
  ["keeps bytes under their key alone", change, ["cache/version.ts", "${info.identity}/", ""], /get at .* gave 200/],
  [
    "keeps names apart from their bucket",
    tenants,
    ["questions.ts", "return `${this.bucketId}/${name}`;", "return name;"],
    /site at .* gave/,
  ],
  [
    "does not encrypt what it caches",
    secrets,
    [
      "sealed-cache.ts",
      "return seal(config, this.keyOf(name), JSON.stringify(entry));",
      "return JSON.stringify(entry);",
    ],
    /in the clear/,
  ],
])("the checks catch code that %s", async (_, check, mutation, fault) => {
  const edge = await startEdge({ mutation });
  expect((await check(edge)).join("\n")).toMatch(fault);
  await edge.server.stop();
});
