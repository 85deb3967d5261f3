import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { newKeyId } from "../../src/protocol/grants/key-id.ts";
import { pageAtEachDoor } from "../support/doors.ts";
import { bytes, eventually, rawRequest, startServer, type TestServer } from "../support/index.ts";
import { PRODUCTION_ENTRY, probe } from "../support/probe.ts";
import { signedRequest } from "../support/signing.ts";

const STATUS = { s3: 503, link: 429, site: 429, api: 429 };
const PAGE = bytes(10_000);
let server: TestServer;
let doors;

function expectSlowDown(door: string, { status, headers, text }) {
  expect([status, headers["retry-after"]]).toEqual([STATUS[door], expect.stringMatching(/^[1-9]\d*$/)]);
  if (door === "s3") expect(text).toContain("<Code>SlowDown</Code>");
}

/** Sends until a reply asks to slow down. */
function flood(door: string, send: () => Promise<{ status: number }>) {
  const burst = async () =>
    (await Promise.all(Array.from({ length: 8 }, () => send()))).find(({ status }) => status === STATUS[door]);
  return eventually(async () => (await burst()) ?? false, { interval: 0 });
}

beforeAll(async () => {
  server = await startServer({
    entry: PRODUCTION_ENTRY,
    vars: { CONTENT_TTL_SECONDS: 0, EDGE_CACHE: false },
    quiet: true,
  });
  doors = await pageAtEachDoor(server, "loaded", PAGE);
});

describe("when storage is overloaded", () => {
  afterEach(() => probe(server).inject());

  test.each(Object.keys(STATUS))(
    "the %s door asks the client to slow down, and adds no retry of its own",
    async (door) => {
      const healthy = await probe(server).calls(async (headers) =>
        expect((await doors[door](headers)).status).toBe(200),
      );
      await probe(server).inject({ rules: [{ match: "CATALOG|REGISTRY", fault: "overloaded" }] });
      const calls = await probe(server).calls(async (headers) => expectSlowDown(door, await doors[door](headers)));
      const toObjects = (names: string[]) => names.filter((name) => /CATALOG|REGISTRY/.test(name)).length;
      expect(toObjects(calls)).toBeLessThanOrEqual(toObjects(healthy));
    },
  );

  test.each([
    ["PIECES.put", "throttled", 10_000],
    ["PIECES.put", "throttled", 2_000_000],
    ["CATALOG.writes", "overloaded", 10],
    ["CATALOG.writes", "overloaded", 10_000],
  ])("a write that meets a busy %s (%s, %d bytes) gets SlowDown and changes nothing", async (match, fault, size) => {
    await probe(server).inject({ rules: [{ match, fault }] });
    const put = { method: "PUT", path: "/loaded/index.html", body: bytes(size, 2) };
    expectSlowDown("s3", await signedRequest(server.credentials, put));
    await probe(server).inject();
    expect((await doors.s3()).body.equals(PAGE)).toBe(true);
  });
});

describe("PROJECT_RATE_LIMIT", () => {
  beforeAll(() => server.restart({ vars: { PROJECT_RATE_LIMIT: 2 } }));

  test.each(Object.keys(STATUS))("holds at the %s door, and lets go again", async (door) => {
    expectSlowDown(door, await flood(door, doors[door]));
    await eventually(async () => (await doors[door]()).status === 200);
  });

  test("is not shared between projects", async () => {
    const neighbour = await server.createProject("neighbour");
    await flood("s3", doors.s3);
    expect((await signedRequest(neighbour, { path: "/" })).status).toBe(200);
  });

  test("is not spent by a request with a bad signature", async () => {
    const victim = await server.createProject("victim");
    const forged = () => signedRequest({ ...victim, secretAccessKey: "wrong" }, { path: "/" });
    for (const { status } of await Promise.all(Array.from({ length: 10 }, forged))) expect(status).toBe(403);
    expect((await signedRequest(victim, { path: "/" })).status).toBe(200);
  });
});

describe("UNKNOWN_RATE_LIMIT", () => {
  beforeAll(() => server.restart({ vars: { UNKNOWN_RATE_LIMIT: 1 } }));
  let count = 0;
  const from = (address: string) => ({ "cf-connecting-ip": address });
  const unknownBucket = (address: string) =>
    rawRequest(server.endpoint, { path: `/none-${count++}/key`, headers: from(address) });
  const unknownHost = (address: string) =>
    rawRequest(server.endpoint, { host: `none-${count++}.example.test`, headers: from(address) });
  const unknownKey = (address: string) =>
    signedRequest({ ...server.credentials, accessKeyId: newKeyId() }, { path: "/", unsigned: from(address) });

  test.each([
    ["buckets", "s3", unknownBucket, "192.0.2.1"],
    ["keys", "s3", unknownKey, "192.0.2.2"],
    ["hosts", "site", unknownHost, "192.0.2.3"],
  ])("stops an address that asks for unknown %s, and no other", async (_, door, send, address) => {
    expect((await doors.s3()).status).toBe(200);
    expectSlowDown(door, await flood(door, () => send(address)));
    expect((await send(`${address}9`)).status).not.toBe(STATUS[door]);
    // A key that this isolate knows still works from there.
    expect((await doors.s3(from(address))).status).toBe(200);
  });

  test("never stops the renewal of a key that this isolate knows", async () => {
    await server.restart({ vars: { UNKNOWN_RATE_LIMIT: 1, AUTH_TTL_SECONDS: 0 } });
    expect((await doors.s3()).status).toBe(200);
    for (let round = 0; round < 3; round++) {
      await Promise.all(Array.from({ length: 20 }, () => unknownKey("192.0.2.4")));
      expectSlowDown("s3", await flood("s3", () => unknownKey("192.0.2.4")));
      expect((await doors.s3(from("192.0.2.4"))).status).toBe(200);
    }
  });

  test("counts an IPv6 /64 as one address", async () => {
    expectSlowDown("s3", await flood("s3", () => unknownBucket(`2001:db8:0:1::${count.toString(16)}`)));
    expect((await unknownBucket("2001:db8:0:2::1")).status).not.toBe(503);
  });
});
