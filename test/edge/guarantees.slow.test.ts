// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the mutations quote source code

import { beforeAll, describe, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { startEdge } from "../support/edge/index.ts";
import { stock } from "../support/edge/journeys.ts";
import { signedRequest } from "../support/signing.ts";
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

  test("a PUT is not refused for good on a hint that is out of date", async () => {
    await new Client(edge.server.credentials).createBucket("hinted");
    const hint = [
      "UPDATE bucket_hints SET settings = ? WHERE id = ?",
      '{"ownership":"BucketOwnerEnforced"}',
      await edge.inside.bucketId("hinted"),
    ];
    await edge.inside.query("REGISTRY", "registry", ...hint);
    const put = {
      method: "PUT",
      path: "/hinted/k",
      body: "x",
      headers: { "x-amz-acl": "public-read" },
      unsigned: edge.at("hinted/1"),
    };
    expect((await signedRequest(edge.server.credentials, put)).status).toBe(200);
  });

  test("a key that expires while its request waits for the bucket is proved again before a delete", async () => {
    await new Client(edge.server.credentials).createBucket("waiting");
    const { client, keys, s3 } = await stock(edge.server, "waiting", {});
    await edge.visit("waiting/1", (unsigned) =>
      signedRequest({ ...edge.server.credentials, ...keys.s3 }, { path: "/", unsigned }),
    );
    await client.revoke(keys.s3.accessKeyId);
    edge.wait(58);
    await edge.inside.inject({ rules: [{ match: "CATALOG.bucket.describe", fault: "hold" }] });
    const deleting = s3("DELETE", "part.bin")(edge.at("waiting/1"));
    await new Promise((resolve) => setTimeout(resolve, 2100));
    await edge.inside.inject();
    expect((await deleting).status).toBe(403);
  });
});

test.each([
  [
    "sends a reply before its key is proved",
    revocation,
    ["request-context.ts", "if (reply) await this.confirmAccess();", "if (reply);"],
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
    "takes an old copy of a bucket for the new one",
    settings,
    ["store/buckets.ts", "if (a === b) return true;", "if (a) return true;"],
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
