import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { startAuthService, storjGrant, TOKEN } from "../doors/upstream/auth-service.ts";
import { startEdge } from "../support/edge/index.ts";
import { rawRequest, startServer } from "../support/index.ts";

let edge;
let auth;
let keys;

beforeAll(async () => {
  const gateway = await startServer();
  auth = await startAuthService();
  const client = new Client(gateway.credentials);
  await client.createBucket("theirs");
  await client.upload("theirs", "file", "text");
  keys = await client.share("theirs", "");
  auth.keys.set(keys.accessKeyId, { ...keys, public: true });
  const upstream = {
    UPSTREAM_AUTH_URL: auth.endpoint,
    UPSTREAM_GATEWAY_URL: gateway.endpoint,
    UPSTREAM_AUTH_TOKEN: TOKEN,
  };
  edge = await startEdge({ vars: { ...upstream, CONTENT_TTL_SECONDS: 60 } });
});

const link =
  (access, more = {}) =>
  (headers) =>
    rawRequest(edge.server.endpoint, { path: `/raw/${access}/theirs/file`, headers: { ...headers, ...more } });

async function roundsOf(place, access) {
  const { text, rounds } = await edge.trips(place, link(access));
  expect(text).toBe("text");
  return rounds.length;
}

test("an upstream key takes as few round trips as one of ours, and its removal shows in time", async () => {
  const id = keys.accessKeyId;
  expect([await roundsOf("key/1", id), await roundsOf("key/2", id)]).toEqual([3, 0]);
  edge.wait(65);
  expect(await roundsOf("key/1", id)).toBe(1);
  auth.keys.delete(id);
  edge.wait(60);
  for (const place of ["key/1", "key/2"]) expect((await edge.visit(place, link(id))).reply.status).toBe(401);
});

test("a busy link's grant is registered once a day, wherever it is used", async () => {
  const grant = storjGrant();
  auth.grants.set(grant, keys);
  auth.requests = [];
  for (const place of ["grant/1", "grant/2", "elsewhere/1", "grant/1"]) {
    await roundsOf(place, grant);
    edge.wait(120);
  }
  expect(auth.requests).toHaveLength(1);
});

test.each([
  ["192.0.2.7", "for=192.0.2.7"],
  ["2001:db8::7", 'for="[2001:db8::7]"'],
])("the auth service is told that the visitor is at %s", async (address, forwarded) => {
  auth.requests = [];
  await edge.visit("address/1", link(storjGrant(), { "cf-connecting-ip": address }));
  expect(auth.requests.map(({ headers }) => headers.forwarded)).toEqual([forwarded]);
});
