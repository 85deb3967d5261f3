import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { startEdge } from "../support/edge/index.ts";
import { stock } from "../support/edge/journeys.ts";
import { selvedge } from "../support/index.ts";

let edge;

beforeAll(async () => {
  edge = await startEdge({ vars: { AUTH_TTL_SECONDS: 600 } });
});

/** A site that has been visited once and has changed since. */
async function changedSite(bucket, staleSeconds) {
  await new Client(edge.server.credentials).createBucket(bucket);
  const doors = await stock(edge.server, bucket, { "index.html": "old" });
  await doors.client.setSiteCache(bucket, { staleSeconds });
  for (const send of [doors.page("/"), doors.link("www/index.html")]) await edge.visit(`${bucket}/1`, send);
  await doors.client.upload(bucket, "www/index.html", "new");
  return doors;
}

test("an expired page is served with no wait, in a new isolate too, and the next visitor gets the new one", async () => {
  const { page, link } = await changedSite("stale", 300);
  edge.wait(30);
  const first = await edge.trips("stale/2", page("/"));
  expect(first).toMatchObject({ text: "old", rounds: [] });
  expect(first.headers["cache-status"]).toMatch(/hit; ttl=-\d+; detail=stale-while-revalidate/);
  expect((await edge.visit("stale/3", page("/"))).reply.text).toBe("new");
  expect((await edge.visit("stale/1", link("www/index.html"))).reply.text).toBe("new");
});

test.each([0, 20])("with %i stale seconds, a page that is older than that is not served", async (seconds) => {
  const { page } = await changedSite(`bound-${seconds}`, seconds);
  edge.wait(30);
  expect((await edge.visit(`bound-${seconds}/1`, page("/"))).reply.text).toBe("new");
});

test("it does not delay a revocation", async () => {
  const { page, client, keys } = await changedSite("revoked", 86_400);
  await client.revoke(keys.site.accessKeyId);
  edge.wait(600);
  expect((await edge.visit("revoked/1", page("/"))).reply.status).toBe(403);
});

test("the command sets and shows it, for one who manages the bucket", async () => {
  const { keys } = await changedSite("command", 0);
  const run = (...args) => selvedge(edge.server, ["site", "cache", "s3://command", ...args]);
  expect((await run("--stale", "1h", "--json")).json()).toEqual({ bucket: "command", staleSeconds: 3600 });
  expect((await run()).stdout).toContain("stale for 3600 seconds");
  expect((await run("--stale", "2d")).stderr).toContain("from 0 to 86400");
  const writer = new Client({ endpoint: edge.server.endpoint, ...keys.s3 });
  await expect(writer.setSiteCache("command", { staleSeconds: 0 })).rejects.toThrow(/"manage" permission/);
});
