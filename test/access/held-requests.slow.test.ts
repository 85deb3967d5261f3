// A client can send a request's headers, and hold its body back until after its access has ended.
import { once } from "node:events";
import { request } from "node:http";
import { beforeAll, describe, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { bytes, eventually, probe, startServer } from "../support/index.ts";
import { startOrigin } from "../support/origin.ts";
import { sign, signedRequest } from "../support/signing.ts";

const TTL_MS = 1000;
let server;
let client;

beforeAll(async () => {
  server = await startServer({ vars: { AUTH_TTL_SECONDS: TTL_MS / 1000 }, quiet: true });
  client = new Client(server.credentials);
  await client.createBucket("native");
  await (await startOrigin()).mount(server, "mounted");
});

const owner = (method, path, more = {}) => signedRequest(server.credentials, { method, path, ...more });
const textOf = async (path) => (await owner("GET", path)).text;

/** Sends all but the body's last byte, and that once `meanwhile` has run and every cached copy has expired. */
async function held({ method, path, headers }, body, meanwhile) {
  const bytes = Buffer.from(body);
  const sent = request(server.endpoint + path, {
    method,
    headers: { ...headers, "content-length": bytes.length },
    agent: false,
  });
  const answered = once(sent, "response");
  sent.write(bytes.subarray(0, -1));
  await new Promise((resolve) => setTimeout(resolve, 300));
  await meanwhile();
  const expiry = Date.now() + TTL_MS;
  await eventually(() => Date.now() > expiry);
  sent.end(bytes.subarray(-1));
  const [reply] = await answered;
  return { status: reply.statusCode, text: Buffer.concat(await reply.toArray()).toString() };
}

async function heldUntilRevoked(method, path, body, headers = {}) {
  const keys = {
    ...server.credentials,
    ...(await client.register(client.grant.restrict({ notAfter: new Date(Date.now() + 3_600_000) }))),
  };
  const reply = await held(sign(keys, { method, path, body, headers }), body, () => client.revoke(keys.accessKeyId));
  expect(reply).toMatchObject({ status: 403, text: expect.stringContaining("revoked") });
}

describe.concurrent.each(["native", "mounted"])("on a %s bucket", (bucket) => {
  test.each([10, 700_000])("a held PUT of %i bytes is refused once its key is revoked", async (size) => {
    const path = `/${bucket}/put-${size}`;
    await owner("PUT", path, { body: "old" });
    await heldUntilRevoked("PUT", path, bytes(size));
    expect(await textOf(path)).toBe("old");
  });

  test("so is a held part", async () => {
    const path = `/${bucket}/parts?uploadId=${/<UploadId>(\w+)/.exec((await owner("POST", `/${bucket}/parts?uploads`)).text)[1]}`;
    await heldUntilRevoked("PUT", `${path}&partNumber=1`, bytes(5000));
    expect(await textOf(path)).not.toContain("<Part>");
  });

  test("so is a held batch of deletes", async () => {
    await owner("PUT", `/${bucket}/kept`, { body: "old" });
    await heldUntilRevoked("POST", `/${bucket}?delete`, "<Delete><Object><Key>kept</Key></Object></Delete>");
    expect(await textOf(`/${bucket}/kept`)).toBe("old");
  });

  test("a slow PUT under a key that is still good succeeds", async () => {
    const path = `/${bucket}/slow`;
    expect((await held(sign(server.credentials, { method: "PUT", path, body: "new" }), "new", () => {})).status).toBe(
      200,
    );
    expect(await textOf(path)).toBe("new");
  });
});

test("a held request is refused once a public bucket has been made private", async () => {
  await owner("PUT", "/public", { headers: { "x-amz-acl": "public-read-write" } });
  const close = () => owner("PUT", "/public?acl", { headers: { "x-amz-acl": "private" } });
  expect((await held({ method: "PUT", path: "/public/k", headers: {} }, "new", close)).status).toBe(503);
  expect((await owner("GET", "/public/k")).code).toBe("NoSuchKey");
});

test("a copy that storage holds up is refused once its key is revoked", async () => {
  await client.createBucket("target");
  await owner("PUT", "/native/source", { body: bytes(5000) });
  const keys = {
    ...server.credentials,
    ...(await client.register(client.grant.restrict({ notAfter: new Date(Date.now() + 3_600_000) }))),
  };
  await probe(server).inject({ rules: [{ match: "PIECES.put", fault: "hold" }] });
  const copying = signedRequest(keys, {
    method: "PUT",
    path: "/target/k",
    headers: { "x-amz-copy-source": "native/source" },
  });
  await eventually(async () => (await probe(server).state()).held === 1);
  await client.revoke(keys.accessKeyId);
  await probe(server).inject();
  expect((await copying).text).toContain("revoked");
  expect((await owner("GET", "/target/k")).code).toBe("NoSuchKey");
});

test("a held request sees at once that its own isolate has made the bucket private", async () => {
  await server.restart({ vars: { AUTH_TTL_SECONDS: 3600 } });
  await owner("PUT", "/closing", { headers: { "x-amz-acl": "public-read-write" } });
  const close = () => owner("PUT", "/closing?acl", { headers: { "x-amz-acl": "private" } });
  expect((await held({ method: "PUT", path: "/closing/k", headers: {} }, "new", close)).status).toBe(503);
  expect((await owner("GET", "/closing/k")).code).toBe("NoSuchKey");
});
