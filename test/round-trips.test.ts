// Calls to bindings are what a request costs in production, in time and in money.
import { beforeAll, expect, test } from "vitest";
import { pageAtEachDoor } from "./support/doors.ts";
import { bytes, startServer, type TestServer } from "./support/index.ts";
import { PRODUCTION_ENTRY, probe } from "./support/probe.ts";
import { signedRequest } from "./support/signing.ts";

const INLINE = bytes(4096);
const PIECE = bytes(1024 * 1024);
let server: TestServer;
let doors;
let uploadId: string;

beforeAll(async () => {
  // Long enough that nothing goes cold between two requests on a slow machine.
  server = await startServer({ entry: PRODUCTION_ENTRY, vars: { AUTH_TTL_SECONDS: 3600, CONTENT_TTL_SECONDS: 3600 } });
  doors = await pageAtEachDoor(server, "trips", bytes(20_000));
  const { text } = await signedRequest(server.credentials, { method: "POST", path: "/trips/parts?uploads" });
  uploadId = /<UploadId>(\w+)/.exec(text)[1];
});

/** The calls of a request's second sending, with those made after the reply and by Durable Objects. */
async function warmCalls(send: (headers: object) => Promise<{ status: number }>) {
  const callsOfOne = () => probe(server).calls(async (headers) => expect((await send(headers)).status).toBe(200));
  await callsOfOne();
  return callsOfOne();
}

test.each(["link", "site"])("a hot small page by %s makes no call", async (door) => {
  expect(await warmCalls(doors[door])).toEqual([]);
});

test.each([
  ["PUT", "/trips/inline", ["CATALOG.writes.putInline"], INLINE],
  ["GET", "/trips/inline", ["CATALOG.reads.open"]],
  ["PUT", "/trips/piece", ["PIECES.put", "CATALOG.writes.put"], PIECE],
  ["GET", "/trips/piece", ["CATALOG.reads.open", "PIECES.get"]],
  ["HEAD", "/trips/piece", ["CATALOG.reads.open"]],
  ["GET", "/trips?list-type=2", ["CATALOG.listings.objects"]],
])("%s %s makes the calls %j", async (method, path, calls, body?) => {
  const send = (unsigned) => signedRequest(server.credentials, { method, path, body, unsigned });
  expect(await warmCalls(send)).toEqual(calls);
});

test("UploadPart of one piece makes one call each to the Catalog, R2 and the tracker", async () => {
  let number = 0;
  const send = (unsigned) => {
    const path = `/trips/parts?partNumber=${++number}&uploadId=${uploadId}`;
    return signedRequest(server.credentials, { method: "PUT", path, body: PIECE, unsigned });
  };
  expect(await warmCalls(send)).toEqual(["CATALOG.uploads.find", "PIECES.put", "TRACKER.upload.finishPart"]);
});
