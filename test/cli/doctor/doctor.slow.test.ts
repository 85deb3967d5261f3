import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { CreateBucketCommand, ListBucketsCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { runCheck } from "../../../src/cli/doctor/check.ts";
import { CONNECTION_CHECKS } from "../../../src/cli/doctor/connection-checks.ts";
import { diagnose } from "../../../src/cli/doctor/doctor.ts";
import { Probe } from "../../../src/cli/doctor/probe.ts";
import { CheckFailure } from "../../../src/cli/doctor/send.ts";
import { probe, rawRequest, s3Client, selvedge, startServer } from "../../support/index.ts";

let server;
let proxied;
/** Stands for one setting of a zone: it gets each request, and the way to pass it on. */
let zone;

const proxy = createServer(async (incoming, response) => {
  const request = {
    method: incoming.method,
    path: incoming.url,
    headers: incoming.headers,
    body: await buffer(incoming),
  };
  delete request.headers.expect;
  const {
    status,
    headers = {},
    body,
  } = await zone(request, (changed = request) => rawRequest(server.endpoint, changed));
  response.writeHead(status, headers).end(body);
});

beforeAll(async () => {
  server = await startServer();
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  proxied = `http://127.0.0.1:${proxy.address().port}`;
});
afterAll(() => proxy.close());

async function failuresAt(endpoint, changes = {}) {
  const findings = await Array.fromAsync(diagnose(new Probe({ ...server.credentials, endpoint, ...changes })));
  return findings.filter(({ status }) => status === "failed" || status === "warning");
}

function withBody(reply, body, headers = {}) {
  const all = Object.entries({ ...reply.headers, "content-length": undefined, ...headers });
  return { ...reply, body, headers: Object.fromEntries(all.filter(([, value]) => value !== undefined)) };
}

const changingReplies = (change) => async (request, pass) => {
  const reply = await pass();
  return (reply.status === 200 && change(reply, request)) || reply;
};
const changingHeaders = (changes) => (request, pass) =>
  pass({ ...request, headers: { ...request.headers, ...changes } });

function caching() {
  const cache = new Map();
  return async ({ method, path }, pass) => {
    if (method !== "GET" || !path.endsWith(".jpg")) return pass();
    const reply = cache.get(path) ?? (await pass());
    if (reply.status === 200) cache.set(path, reply);
    return reply;
  };
}

test("a healthy server passes every check, and is left as it was", async () => {
  const { code, stdout, stderr } = await selvedge(server, ["doctor"]);
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toContain("ok       An upload of 8 MiB gets through");
  expect(stdout).toContain("ok       Links are served from the edge cache");
  expect((await s3Client(server.credentials).send(new ListBucketsCommand({}))).Buckets ?? []).toEqual([]);
});

test("--bucket uses a bucket that exists, and leaves it empty", async () => {
  const s3 = s3Client(server.credentials);
  await s3.send(new CreateBucketCommand({ Bucket: "mine" }));
  expect((await selvedge(server, ["doctor", "--bucket", "mine", "--json"])).json().ok).toBe(true);
  expect((await s3.send(new ListObjectsV2Command({ Bucket: "mine" }))).KeyCount).toBe(0);
});

test.each([
  ["endpoint", /Bot Fight Mode/, () => ({ status: 403, headers: { "cf-mitigated": "challenge" } })],
  ["endpoint", /S3_HOSTS/, () => ({ status: 200, body: "<h1>Another site</h1>" })],
  ["clock", /clock/, changingReplies((reply) => withBody(reply, reply.body, { date: new Date(0).toUTCString() }))],
  ["credentials", /Host/, changingHeaders({ host: "localhost" })],
  [
    "clients",
    /Browser Integrity Check/,
    ({ headers }, pass) => (/urllib/.test(headers["user-agent"]) ? { status: 403, body: "error code: 1010" } : pass()),
  ],
  ["accept-encoding", /sign_accept_encoding/, changingHeaders({ "accept-encoding": "br" })],
  [
    "signed-headers",
    /Transform/,
    changingReplies(
      (it) => it.headers["x-amz-meta-made_by"] && withBody(it, it.body, { "x-amz-meta-made_by": undefined }),
    ),
  ],
  ["paths", /normalization/, (request, pass) => pass({ ...request, path: request.path.replace(/\/+/g, "/") })],
  [
    "compression",
    /Compression Rule/,
    changingReplies(
      (reply, { headers }) =>
        headers["accept-encoding"]?.includes("br") &&
        withBody(reply, gzipSync(reply.body), { "content-encoding": "gzip", etag: `W/${reply.headers.etag}` }),
    ),
  ],
  [
    "stored-gzip",
    /transcodes/,
    changingReplies(
      (it) =>
        it.headers["content-encoding"] === "gzip" &&
        withBody(it, gunzipSync(it.body), { "content-encoding": undefined }),
    ),
  ],
  [
    "html",
    /Email Obfuscation/,
    changingReplies(
      (it) => it.headers["content-type"] === "text/html" && withBody(it, it.text.replace("mailto:", "/protected#")),
    ),
  ],
  ["ranges", /Cache Rule/, ({ headers: { range: _, ...headers }, ...request }, pass) => pass({ ...request, headers })],
  ["cache", /Cache Rule/, caching()],
  ["upload-size", /Maximum Upload Size/, ({ body }, pass) => (body.length > 1_000_000 ? { status: 413 } : pass())],
])("a zone that breaks only %s fails only that check, with the cure %s", async (id, cure, setting) => {
  zone = setting;
  expect(await failuresAt(proxied)).toMatchObject([{ id, cure: expect.stringMatching(cure) }]);
});

test("an edge cache that keeps nothing is a warning, and one that is turned off is skipped", async () => {
  await probe(server).inject({ rules: [{ match: "EDGE.put", fault: "drop" }] });
  expect(await failuresAt(server.endpoint)).toMatchObject([
    { id: "edge-cache", status: "warning", cure: expect.stringContaining("Cache Rule") },
  ]);
  await probe(server).inject();
  const { credentials } = await startServer({ vars: { EDGE_CACHE: false } });
  const findings = await Array.fromAsync(diagnose(new Probe(credentials)));
  expect(findings.at(-1)).toMatchObject({ status: "skipped", detail: expect.stringContaining("EDGE_CACHE") });
});

test("a link host is checked if it is another host", async () => {
  const pointingAt = (linkUrl) =>
    changingReplies(
      (reply, { path }) =>
        path === "/v1/info" && withBody(reply, JSON.stringify({ ...JSON.parse(reply.text), linkUrl })),
    );
  zone = pointingAt(server.endpoint);
  expect(await failuresAt(proxied)).toEqual([]);
  const other = createServer((_, response) => response.writeHead(404).end());
  await once(other.listen(0, "127.0.0.1"), "listening");
  zone = pointingAt(`http://127.0.0.1:${other.address().port}`);
  expect(await failuresAt(proxied)).toMatchObject([{ id: "links" }]);
  other.close();
});

test("a server with an S3 host and no link host passes", async () => {
  const { endpoint, credentials } = await startServer({ vars: { S3_HOSTS: "127.0.0.1" } });
  expect(await (await fetch(`${endpoint}/v1/info`)).json()).not.toHaveProperty("linkUrl");
  expect(await failuresAt(endpoint, credentials)).toEqual([]);
});

test("a bucket that does not answer at its own host is only a warning", async () => {
  const signed = (url) => Promise.reject(new CheckFailure(`No certificate for ${url}`));
  const check = CONNECTION_CHECKS.find(({ id }) => id === "virtual-host");
  expect(
    await runCheck(check, { endpoint: "https://s3.example.com", bucket: "b", prefix: "p/", signed }),
  ).toMatchObject({
    status: "warning",
    detail: "No certificate for https://b.s3.example.com/p/first",
  });
});

test("a wrong secret is told apart from a broken zone", async () => {
  expect(await failuresAt(server.endpoint, { secretAccessKey: "wrong" })).toMatchObject([
    { id: "credentials", detail: expect.stringContaining("signature") },
  ]);
});

test("a failed check prints its cure and exits with 1", async () => {
  zone = () => ({ status: 403, headers: { "cf-mitigated": "challenge" } });
  const { code, stdout } = await selvedge(server, ["doctor", "--endpoint", proxied]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^FAILED +The Worker answers\n.*browser challenge.\n +Cure: Turn off Bot Fight Mode/);
});
