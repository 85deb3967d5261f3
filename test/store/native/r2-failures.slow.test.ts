import { afterEach, beforeAll, describe, expect, test } from "vitest";
import { pageAtEachDoor } from "../../support/doors.ts";
import { bytes, eventually, probe, startServer } from "../../support/index.ts";
import { signedRequest } from "../../support/signing.ts";

const PIECE = 300_000;
const FILM = Buffer.from(bytes(5 * PIECE + 7));
let server;
let doors;
let inside;

beforeAll(async () => {
  const vars = { SEGMENT_BYTES: PIECE, EDGE_CACHE: false, STORAGE_TIMEOUT_SECONDS: 2 };
  server = await startServer({ vars, quiet: true });
  doors = await pageAtEachDoor(server, "films", FILM);
  inside = probe(server);
});
afterEach(() => inside.inject());

const put = (key, body, unsigned?) =>
  signedRequest(server.credentials, { method: "PUT", path: `/films/${key}`, body, unsigned });
const get = (key) => signedRequest(server.credentials, { path: `/films/${key}` });

async function readsOf(door) {
  const calls = await inside.calls(async (headers) =>
    expect((await doors[door](headers)).body.equals(FILM)).toBe(true),
  );
  return calls.filter((name) => name === "PIECES.get").length;
}

describe.each(["s3", "link", "site"])("a download at the %s door arrives whole", (door) => {
  test.each([
    ["the first call fails", { times: 2 }],
    ["a later call fails", { skip: 3, times: 2, fault: "retryable" }],
    ["pieces break off", { skip: 1, times: 2, fault: "break" }],
  ])("when %s", async (_, rule) => {
    await inside.inject({ rules: [{ match: "PIECES.get", ...rule }] });
    expect(await readsOf(door)).toBe(6 + 2);
  });
});

test.each(["hold", "stall"])("a read that R2 leaves hanging (%s) is made again after the deadline", async (fault) => {
  await inside.inject({ rules: [{ match: "PIECES.get", skip: 1, times: 1, fault }] });
  expect(await readsOf("s3")).toBeGreaterThan(6);
});

test("a small object whose body breaks off is read again before the reply begins", async () => {
  const body = Buffer.from(bytes(20_000, 3));
  await put("small", body);
  await inside.inject({ rules: [{ match: "PIECES.get", times: 2, fault: "break" }] });
  expect((await get("small")).body.equals(body)).toBe(true);
});

test.each([
  ["keeps failing", "retryable", 5, "ServiceUnavailable"],
  ["stays silent", "hold", 2, "ServiceUnavailable"],
  ["asks for fewer calls", "throttled", 1, "SlowDown"],
])("when R2 %s, a read gives up", async (_, fault, attempts, code) => {
  await inside.inject({ rules: [{ match: "PIECES.get", fault }] });
  const calls = await inside.calls(async (headers) => expect((await doors.s3(headers)).code).toBe(code));
  expect(calls.filter((name) => name === "PIECES.get")).toHaveLength(attempts);
});

test("the next piece is asked for while the first is still being sent", async () => {
  const gets = async () => (await inside.state()).totals["PIECES.get"].count;
  await server.restart({ vars: { SEGMENT_BYTES: PIECE, EDGE_CACHE: false } });
  await readsOf("s3");
  const before = await gets();
  await inside.inject({ rules: [{ match: "PIECES.get", times: 1, fault: "stall" }] });
  doors.s3().catch(() => {});
  await eventually(async () => (await gets()) === before + 2, { timeout: 20_000 });
  await server.restart({ vars: { SEGMENT_BYTES: 2 ** 26, EDGE_CACHE: false, STORAGE_TIMEOUT_SECONDS: 2 } });
});

test.each(["before", "after"])(
  "a put in hand that fails %s it took effect is repeated as a new piece",
  async (when) => {
    const body = Buffer.from(bytes(100_000, 5));
    await inside.inject({ rules: [{ match: "PIECES.put", when, times: 2 }] });
    expect((await put(when, body)).status).toBe(200);
    expect((await get(when)).body.equals(body)).toBe(true);
    expect((await inside.state()).violations).toEqual([]);
  },
);

test.each(["before", "after"])(
  "a streamed put that R2 leaves hanging %s it took effect fails, and changes nothing",
  async (when) => {
    await inside.inject({ rules: [{ match: "PIECES.put", when, fault: "hold" }] });
    expect((await put("hung", bytes(600_000))).code).toBe("ServiceUnavailable");
    expect((await get("hung")).code).toBe("NoSuchKey");
  },
);
