// The far round trips that each request waits for, one after another. docs/reference/speed.md has the table.
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { MAX_INDEXED_OBJECTS } from "../../src/store/catalog/folders.ts";
import { startEdge } from "../support/edge/index.ts";
import { addEmptyFiles, journey, SITE, stock } from "../support/edge/journeys.ts";
import { bytes, probe } from "../support/index.ts";
import { startOrigin } from "../support/origin.ts";

const SEARCH = ["REGISTRY.buckets.find", "REGISTRY.keys.find"];
const SETTINGS = "CATALOG.bucket.describe";
const RENEWAL = "REGISTRY.keys.find";
let edge;

beforeAll(async () => {
  // Long enough that nothing expires between two steps on a slow machine. The quiet time is scaled to match.
  edge = await startEdge({ vars: { CONTENT_TTL_SECONDS: 100, AUTH_TTL_SECONDS: 120 } });
});

async function native(bucket, site?) {
  await new Client(edge.server.credentials).createBucket(bucket);
  return stock(edge.server, bucket, site);
}

/** Each step's rounds. KV is left out of their names, but a round that waited for KV alone would still count. */
async function walk(doors, bucket) {
  const chains = [];
  for (const { name, place, send, body, quiet } of journey(doors)) {
    edge.wait(2 * (quiet ?? 0));
    const reply = await edge.trips(`${bucket}-${place}`, send);
    expect([name, reply.status, reply.body.equals(body)]).toEqual([name, 200, true]);
    chains.push(reply.rounds.map((round) => round.filter((call) => !call.startsWith("CACHE."))));
  }
  return chains;
}

const lengths = (chains) => chains.map((chain) => chain.length);

test("a native bucket's requests wait for these calls, 21 rounds in all", async () => {
  const doors = await native("native");
  const chains = await walk(doors, "native");
  expect(chains).toEqual([
    [SEARCH, [SETTINGS, "CATALOG.folders.read"], ["PIECES.get"]],
    [["PIECES.get"]],
    [["PIECES.get"]],
    [],
    [SEARCH, [SETTINGS, "CATALOG.reads.open"], ["PIECES.get"]],
    [],
    [SEARCH, [SETTINGS, "CATALOG.reads.open"], ["PIECES.get"]],
    [["CATALOG.reads.open"]],
    [["CATALOG.reads.open"]],
    [SEARCH, [SETTINGS, "PIECES.put"], ["CATALOG.writes.put"]],
    [["PIECES.put"], ["CATALOG.writes.put"]],
    [[SETTINGS, "CATALOG.folders.read", RENEWAL]],
    [[SETTINGS, "CATALOG.reads.open", RENEWAL]],
    [[SETTINGS, "CATALOG.reads.open", RENEWAL]],
  ]);
  expect(lengths(chains)).toEqual(journey(doors).map(({ most }) => most));
});

test("a site that is too large for an index costs at most one round more", async () => {
  const doors = await native("large");
  await addEmptyFiles(edge.server, "large", MAX_INDEXED_OBJECTS);
  expect(lengths(await walk(doors, "large"))).toEqual([3, 2, 2, 0, 3, 0, 3, 1, 1, 3, 2, 1, 1, 1]);
});

test("a mount's requests ask the origin for all that they need at once", async () => {
  await (await startOrigin()).mount(edge.server, "mounted", { ttlSeconds: 100 });
  const chains = await walk(await stock(edge.server, "mounted"), "mounted");
  expect(lengths(chains)).toEqual([2, 1, 1, 0, 2, 0, 2, 1, 1, 3, 2, 1, 1, 1]);
});

test.each([
  ["small enough to be inline", { ...SITE, "index.html": "home" }, 2],
  ["behind rule files that are not inline", { ...SITE, _redirects: "/old /new 301\n".repeat(500) }, 3],
  ["stored compressed too", { ...SITE, "index.html.br": bytes(9000) }, 3],
])("a home page that is %s takes no more rounds", async (name, site, rounds) => {
  const bucket = `home-${name.length}`;
  const { page } = await native(bucket, site);
  const first = await edge.trips(`${bucket}/1`, page("/"));
  expect(first.rounds, JSON.stringify(first.rounds)).toHaveLength(rounds);
  expect(await edge.trips(`${bucket}/2`, page("/"))).toMatchObject({ status: 200, rounds: [] });
});

test("a site's missing page, and its redirect, need no call once its index is known", async () => {
  const { page } = await native("missing", { ...SITE, "404.html": "lost" });
  await edge.visit("missing/1", page("/"));
  expect(await edge.trips("missing/1", page("/nothing"))).toMatchObject({ status: 404, text: "lost", rounds: [] });
  expect(await edge.trips("missing/1", page("/old"))).toMatchObject({ status: 301, rounds: [] });
});

test("a bucket of which the Registry has no hint takes one round more, once", async () => {
  const { link } = await native("unhinted");
  await probe(edge.server).query("REGISTRY", "registry", "DELETE FROM bucket_hints");
  expect((await edge.trips("unhinted-a/1", link("film.bin"))).rounds).toHaveLength(4);
  expect((await edge.trips("unhinted-b/1", link("film.bin"))).rounds).toHaveLength(3);
});
