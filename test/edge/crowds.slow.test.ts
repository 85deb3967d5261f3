import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { startEdge } from "../support/edge/index.ts";
import { FILES, SITE, stock } from "../support/edge/journeys.ts";
import { bytes, probe, rawRequest } from "../support/index.ts";

const CROWD = 200;
let edge;
let doors;

beforeAll(async () => {
  edge = await startEdge({ vars: { CONTENT_TTL_SECONDS: 100, AUTH_TTL_SECONDS: 120 } });
  await new Client(edge.server.credentials).createBucket("crowded");
  doors = await stock(edge.server, "crowded");
});

/** How often each far call, and the resolver's, was made. */
function counted(calls: string[]) {
  const names = calls.filter((name) => !/^(EDGE|CACHE)\./.test(name));
  return Object.fromEntries(
    Object.entries(Object.groupBy(names, (name) => name)).map(([name, all]) => [name, all.length]),
  );
}

async function crowdAt(place, send, body) {
  const all = (headers) => Promise.all(Array.from({ length: CROWD }, () => send(headers)));
  const { reply, calls } = await edge.visit(place, all, { tripMs: 100 });
  expect(reply.filter((each) => each.body.equals(body))).toHaveLength(CROWD);
  return counted(calls);
}

const ONCE = { "REGISTRY.keys.find": 1, "REGISTRY.buckets.find": 1, "CATALOG.bucket.describe": 1, "PIECES.get": 1 };

test("a crowd at a cold site makes each look-up once, and once again when all have expired", async () => {
  const visit = () => crowdAt("site/1", doors.page("/"), SITE["index.html"]);
  expect(await visit()).toEqual({ ...ONCE, "DNS.query": 1, "CATALOG.folders.read": 1 });
  edge.wait(301);
  expect(await visit()).toEqual({
    "DNS.query": 1,
    "REGISTRY.keys.find": 1,
    "CATALOG.bucket.describe": 1,
    "CATALOG.folders.read": 1,
  });
});

test("a crowd at a cold link makes each look-up once", async () => {
  expect(await crowdAt("link/1", doors.link("part.bin"), FILES["part.bin"])).toEqual({
    ...ONCE,
    "CATALOG.reads.open": 1,
  });
});

test("a crowd at the S3 door shares all but the Catalog's word on the version", async () => {
  expect(await crowdAt("s3/1", doors.s3("GET", "part.bin"), FILES["part.bin"])).toEqual({
    ...ONCE,
    "CATALOG.reads.open": CROWD,
  });
});

test("while the Registry is overloaded, whatever is within its deadline is served, and nothing past it", async () => {
  const sends = [doors.page("/"), doors.link("part.bin"), doors.s3("GET", "part.bin")];
  const statuses = async (place) => {
    const all = [];
    for (const send of sends) all.push((await edge.visit(place, send)).reply.status);
    return all;
  };
  edge.wait(121);
  // KV takes one write a second to a key, by the real clock.
  await new Promise((resolve) => setTimeout(resolve, 1100));
  expect(await statuses("warm/1")).toEqual([200, 200, 200]);
  await probe(edge.server).inject({ rules: [{ match: "REGISTRY", fault: "overloaded" }] });
  for (const place of ["warm/1", "warm/2", "cold/1"])
    expect([place, await statuses(place)]).toEqual([place, [200, 200, 200]]);
  edge.wait(121);
  for (const place of ["warm/1", "cold/1", "colder/1"])
    expect([place, await statuses(place)]).toEqual([place, [429, 429, 503]]);
  await probe(edge.server).inject();
});

test("a key that is in use is renewed before it expires, so no request waits", async () => {
  const send = doors.link("part.bin");
  await edge.visit("busy/1", send);
  edge.wait(95);
  await edge.visit("busy/1", send);
  edge.wait(14);
  const { calls } = await edge.visit("busy/1", send);
  expect(counted(calls)).toEqual({ "REGISTRY.keys.find": 1, "CATALOG.bucket.describe": 1 });
  edge.wait(14);
  expect(await edge.trips("busy/1", send)).toMatchObject({ status: 200, rounds: [] });
});

test("the S3 door reads a large object from R2 once in a data centre, and always gives the newest version", async () => {
  const [first, second] = [bytes(9 << 20, 1), bytes(9 << 20, 2)];
  const read = async (place, body) => {
    const { reply, calls } = await edge.visit(place, doors.s3("GET", "large"));
    expect(reply.body.equals(body)).toBe(true);
    return counted(calls)["PIECES.get"] ?? 0;
  };
  await doors.client.upload("crowded", "large", first);
  expect(await read("big/1", first)).toBeGreaterThan(0);
  expect([await read("big/1", first), await read("big/2", first)]).toEqual([0, 0]);
  await doors.client.upload("crowded", "large", second);
  expect(await read("big/1", second)).toBeGreaterThan(0);
});

test("a short range that is read once with a key fills no cache, and a public one does", async () => {
  const filled = async (place, send) => {
    const { reply, calls } = await edge.visit(place, (headers) => send({ ...headers, range: "bytes=5-9" }));
    expect(reply.status).toBe(206);
    return calls.includes("PIECES.get") ? (reply.headers["cache-status"] ?? "none") : "hit";
  };
  const signed = doors.s3("GET", "film.bin");
  const stored = "Selvedge; fwd=miss; stored";
  expect([await filled("range/1", signed), await filled("range/1", signed), await filled("range/1", signed)]).toEqual([
    "none",
    stored,
    "hit",
  ]);

  await doors.s3("PUT", "open.bin", FILES["film.bin"], { "x-amz-acl": "public-read" }, edge.server.credentials)({});
  const open = (headers) => rawRequest(edge.server.endpoint, { path: "/crowded/open.bin", headers });
  expect([await filled("range/1", open), await filled("range/2", open)]).toEqual([stored, "hit"]);
});
