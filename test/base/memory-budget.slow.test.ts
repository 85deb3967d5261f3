import { once } from "node:events";
import { request } from "node:http";
import { afterEach, beforeAll, expect, test } from "vitest";
import { bytes, eventually, probe, startServer } from "../support/index.ts";
import { sign, signedRequest } from "../support/signing.ts";

const MIB = 1024 * 1024;
const BODY = Buffer.from(bytes(600_000));
let server;
let neighbour;
const open = [];

beforeAll(async () => {
  server = await startServer({ vars: { EDGE_CACHE: false }, quiet: true });
  neighbour = await server.createProject("neighbour");
  await signedRequest(server.credentials, { method: "PUT", path: "/busy" });
  await signedRequest(neighbour, { method: "PUT", path: "/calm" });
  await signedRequest(server.credentials, { method: "PUT", path: "/busy/film", body: bytes(24 * MIB) });
});

const holds = (expected) =>
  eventually(async () => expect((await probe(server).state()).heldBytes).toBe(expected), { timeout: 10_000 });

// Ten seconds is less than a share's lease, so this also shows that a cancelled request gives its share back itself.
afterEach(async () => {
  for (const sent of open.splice(0)) sent.destroy();
  await holds(0);
});

/** Sends a request's headers, and leaves its body or its reply to the caller. */
function begin(method, path) {
  const length = method === "PUT" ? { "content-length": String(BODY.length) } : {};
  const { headers } = sign(server.credentials, {
    method,
    path,
    headers: { "x-amz-content-sha256": "UNSIGNED-PAYLOAD", ...length },
  });
  const sent = request(server.endpoint + path, { method, headers, agent: false }).on("error", () => {});
  sent.flushHeaders();
  open.push(sent);
  return sent;
}

async function fillAllowance() {
  const uploads = Array.from({ length: 32 }, (_, index) => begin("PUT", `/busy/${index}`));
  await holds(32 * MIB);
  return uploads;
}

test("past a project's allowance an upload waits and then gets SlowDown, while other work goes on", async () => {
  await fillAllowance();
  const refused = once(begin("PUT", "/busy/late"), "response");
  expect((await signedRequest(neighbour, { method: "PUT", path: "/calm/a", body: BODY })).status).toBe(200);
  expect((await signedRequest(server.credentials, { method: "PUT", path: "/busy/tiny", body: "a" })).status).toBe(200);
  expect((await signedRequest(server.credentials, { path: "/busy/film" })).body).toHaveLength(24 * MIB);
  const [reply] = await refused;
  expect([reply.statusCode, reply.headers["retry-after"]]).toEqual([503, "1"]);
  expect(Buffer.concat(await reply.toArray()).toString()).toContain("<Code>SlowDown</Code>");
});

test("an upload that is waiting goes ahead when another ends", async () => {
  const [first] = await fillAllowance();
  const waiting = signedRequest(server.credentials, { method: "PUT", path: "/busy/next", body: BODY });
  first.end(BODY);
  expect((await waiting).status).toBe(200);
});

test("a download holds a share while its client reads", async () => {
  await once(begin("GET", "/busy/film").end(), "response");
  await holds(MIB / 2);
});
