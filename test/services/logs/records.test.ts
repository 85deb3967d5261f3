import { createHash } from "node:crypto";
import { once } from "node:events";
import { get, request } from "node:http";
import { gzipSync } from "node:zlib";
import { GetObjectCommand, HeadObjectCommand, ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bytes, eventually, s3Client } from "../../support/index.ts";
import { startOrigin } from "../../support/origin.ts";
import { type Scene, startScene } from "./scene.ts";

const MIB = 1024 * 1024;
const digest = (body) => createHash("sha256").update(body).digest("hex");
const pathOf = (url: string) => url.slice(new URL(url).origin.length);

let scene: Scene;
beforeAll(async () => {
  scene = await startScene({ SEGMENT_BYTES: 8 * MIB });
});
afterAll(async () => {
  expect((await scene.probe.state()).violations).toEqual([]);
  await scene.stop();
});

const signed = (Bucket, Key, Command = GetObjectCommand) => getSignedUrl(scene.s3, new Command({ Bucket, Key }));

test("a record has every field of an S3 download, and no signature", async () => {
  const bucket = await scene.bucket({ "é/a b.txt": "0123456789" });
  const url = await signed(bucket, "é/a b.txt");
  const headers = {
    range: "bytes=2-5",
    referer: "https://ann:hunter2@blog.example/post?token=abc#part",
    origin: "https://blog.example",
    "user-agent": "Player/1.0",
    "cf-connecting-ip": "203.0.113.77",
  };
  const before = new Date().toISOString();
  const reply = await scene.get(pathOf(url), { headers });
  const [record] = await scene.logged(bucket, 1);
  expect(record).toEqual({
    v: 1,
    sequence: 1,
    time: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/),
    requestId: reply.headers["x-amz-request-id"],
    projectId: scene.credentials.projectId,
    bucket,
    door: "s3",
    operation: "GetObject",
    method: "GET",
    host: "127.0.0.1",
    url: expect.stringContaining(`/${bucket}/%C3%A9/a%20b.txt?`),
    key: "é/a b.txt",
    versionId: null,
    range: "bytes=2-5",
    status: 206,
    errorCode: null,
    bytesSent: 4,
    complete: true,
    objectSize: 10,
    firstByteMs: expect.any(Number),
    totalMs: expect.any(Number),
    cacheStatus: null,
    store: "native",
    dataCentre: null,
    clientAddress: "203.0.113.0",
    referer: "https://blog.example/post",
    userAgent: "Player/1.0",
    origin: "https://blog.example",
    accessKeyId: scene.credentials.accessKeyId,
    fingerprint: expect.stringMatching(/^[0-9a-f]{16}$/),
    macaroonHead: expect.stringMatching(/^[0-9a-f]{32}$/),
    signatureVersion: "SigV4",
    authType: "QueryString",
    httpVersion: null,
    tlsVersion: null,
    tlsCipher: null,
  });
  expect(Date.parse(record.time)).toBeGreaterThan(Date.parse(before) - 1000);
  expect(record.url).toContain("X-Amz-Signature=REDACTED");
  expect(record.url).not.toContain(new URL(url).searchParams.get("X-Amz-Signature"));
});

test("the data centre and the protocol come from the edge", async () => {
  const bucket = await scene.bucket({ a: "a" });
  const cf = { colo: "AMS", httpProtocol: "HTTP/3", tlsVersion: "TLSv1.3" };
  await (await scene.server.miniflare.dispatchFetch(`http://localhost/${bucket}/a`, { cf })).text();
  expect(await scene.logged(bucket, 1)).toMatchObject([{ dataCentre: "AMS", httpVersion: "HTTP/3", status: 403 }]);
});

test("listings, previews, cache hits, sites and refusals are logged, each with the bytes that its client got", async () => {
  const bucket = await scene.bucket({ "a.txt": "hello", "index.html": "<p>hi", "dir/b": bytes(100_000) });
  const link = await scene.publish(bucket);
  const page = link.raw("").replace("/raw/", "/s/");
  const revoked = await scene.client.share(bucket, "", { public: true });
  await scene.client.revoke(revoked.accessKeyId);
  const unknownKey = `ju${"a".repeat(26)}`;
  const cases = [
    [link.raw("a.txt"), {}, { door: "link", operation: "GetObject", cacheStatus: "miss", objectSize: 5 }],
    [link.raw("a.txt"), {}, { cacheStatus: "hit", fingerprint: link.fingerprint, accessKeyId: null }],
    [link.raw("a.txt"), { method: "HEAD" }, { operation: "HeadObject", bytesSent: 0 }],
    [link.raw("dir/b"), {}, { key: "dir/b", bytesSent: 100_000 }],
    [`${page}a.txt`, {}, { door: "link", key: "a.txt", status: 200 }],
    [`${page}dir/`, {}, { operation: "ListObjects", key: "dir/" }],
    [`${page}dir/?download=1&download-kind=zip`, {}, { operation: "GetArchive", complete: true }],
    [`${page}dir/?download=1&download-kind=tar.gz`, {}, { operation: "GetArchive", complete: true }],
    [link.raw("none"), {}, { status: 404, errorCode: "NoSuchKey" }],
    ["/", { host: link.host }, { door: "site", host: link.host, key: "index.html", fingerprint: link.fingerprint }],
    [`/${bucket}/a.txt`, {}, { door: "s3", status: 403, errorCode: "AccessDenied", fingerprint: null }],
    [
      `/raw/${revoked.accessKeyId}/${bucket}/a.txt`,
      {},
      { errorCode: "AccessDenied", fingerprint: revoked.fingerprint },
    ],
    [`/raw/${unknownKey}/${bucket}/a.txt`, {}, { status: 401, errorCode: "InvalidAccessKeyId" }],
    [`${pathOf(await signed(bucket, "a.txt"))}&x=1`, {}, { status: 403, errorCode: "SignatureDoesNotMatch" }],
  ];
  const replies = [];
  for (const [index, [path, options]] of cases.entries()) {
    replies.push(await scene.get(path, { ...options, headers: { "user-agent": `case ${index}` } }));
  }
  const records = await scene.logged(bucket, cases.length);
  expect(records).toHaveLength(cases.length);
  for (const [index, [path, , expected]] of cases.entries()) {
    const { status, body } = replies[index];
    const record = records.find(({ userAgent }) => userAgent === `case ${index}`);
    expect(record, path).toMatchObject({ status, bytesSent: body.length, ...expected });
  }
});

test("S3 writes, listings and HEAD are logged", async () => {
  const Bucket = await scene.bucket();
  await scene.s3.send(new PutObjectCommand({ Bucket, Key: "k", Body: "abc" }));
  await scene.s3.send(new HeadObjectCommand({ Bucket, Key: "k" }));
  await scene.s3.send(new ListObjectsV2Command({ Bucket, Prefix: "k" }));
  expect(await scene.logged(Bucket, 3)).toMatchObject([
    { operation: "PutObject", objectSize: 3, bytesSent: 0 },
    { operation: "HeadObject", objectSize: 3, bytesSent: 0 },
    { operation: "ListObjectsV2", key: null, url: expect.stringContaining("prefix=k") },
  ]);
});

test("no grant or public key is kept anywhere, however it is spelt", async () => {
  const bucket = await scene.bucket({ a: "a" });
  const { accessKeyId: id, accessGrant, secretAccessKey, fingerprint, raw } = await scene.publish(bucket);
  const escaped = [...id].map((letter) => `%${letter.charCodeAt(0).toString(16)}`).join("");
  const paths = [id, id.toUpperCase(), escaped, accessGrant, id.slice(0, -1)].map((key) => `/raw/${key}/${bucket}/a`);
  paths.push(raw(id), `${raw("a")}?key=${id}&${accessGrant}&prefix=${secretAccessKey}`);
  const headers = { referer: `http://127.0.0.1/s/${id}/${bucket}/`, "user-agent": `bot (${accessGrant})` };
  for (const path of paths) await scene.get(path, { headers });
  await s3Client({ ...scene.credentials, accessKeyId: id, secretAccessKey }).send(
    new ListObjectsV2Command({ Bucket: bucket }),
  );
  const records = await scene.logged(bucket, paths.length + 1);
  const text = JSON.stringify(records).toLowerCase();
  for (const secret of [id.slice(0, -1), escaped, accessGrant.slice(-40), secretAccessKey]) {
    expect(text).not.toContain(secret.toLowerCase());
  }
  expect(records[0]).toMatchObject({
    url: `/raw/${fingerprint}/${bucket}/a`,
    referer: `http://127.0.0.1/s/${fingerprint}/${bucket}/`,
  });
});

test("another project's refused key shows only as a fingerprint, in the log of the bucket's owner", async () => {
  const Bucket = await scene.bucket({ a: "a" });
  const stranger = await scene.otherProject();
  await expect(stranger.s3.send(new GetObjectCommand({ Bucket, Key: "a" }))).rejects.toThrow(/another project/);
  expect(await scene.logged(Bucket, 1)).toMatchObject([
    { projectId: scene.credentials.projectId, accessKeyId: null, macaroonHead: null, fingerprint: expect.any(String) },
  ]);
});

test("logging changes no byte and no header of a reply, at any door", async () => {
  const gzipped = gzipSync(bytes(300_000));
  const bucket = await scene.bucket({ large: bytes(20 * MIB), "dir/one": bytes(300_000), empty: "" }, false);
  await scene.s3.send(new PutObjectCommand({ Bucket: bucket, Key: "z.js", Body: gzipped, ContentEncoding: "gzip" }));
  const link = await scene.publish(bucket);
  const requests = [[`${link.raw("dir/")}?download=1&download-kind=zip`]];
  for (const key of ["large", "dir/one", "empty", "z.js"]) {
    requests.push([pathOf(await signed(bucket, key))], [link.raw(key)], [`/${key}`, link.host]);
  }
  async function replies() {
    const all = [];
    for (const [path, host] of requests) {
      const { status, headers, body } = await scene.get(path, { host, headers: { "accept-encoding": "gzip" } });
      const steady = Object.entries(headers).filter(([name]) => !/request-id|^date|^age|cache-status/.test(name));
      all.push({ path, status, headers: Object.fromEntries(steady), length: body.length, digest: digest(body) });
    }
    return all;
  }
  const without = await replies();
  await scene.configure(bucket);
  expect(await replies()).toEqual(without);
  for (const { status, headers, length } of without)
    expect([status, headers["content-length"]]).toEqual([200, `${length}`]);
  expect(without.at(-3).digest).toBe(digest(gzipped));
  const sent = (await scene.logged(bucket, requests.length)).map(({ bytesSent }) => bytesSent);
  expect(sent.sort()).toEqual(without.map(({ length }) => length).sort());
});

test("a client that leaves early is counted for what it was sent", async () => {
  const size = 64 * MIB;
  const bucket = await scene.bucket({ film: bytes(size) });
  const link = await scene.publish(bucket);
  const received = [];
  for (const url of [await signed(bucket, "film"), scene.server.endpoint + link.raw("film")]) {
    const [reply] = await once(get(url), "response");
    let count = 0;
    for await (const chunk of reply) {
      count += chunk.length;
      if (count > 3 * MIB) break;
    }
    received.push(count);
  }
  for (const [index, record] of (await scene.logged(bucket, 2)).entries()) {
    expect(record).toMatchObject({ status: 200, complete: false, objectSize: size });
    // What the sockets' buffers held was sent, and never read.
    expect(record.bytesSent).toBeGreaterThanOrEqual(received[index]);
    expect(record.bytesSent).toBeLessThan(size / 2);
  }
});

test("a write that takes effect after its client has left is logged", async () => {
  const bucket = await scene.bucket();
  await scene.probe.inject({ rules: [{ match: "CATALOG.writes.put", when: "after", fault: "hold" }] });
  const upload = request(await signed(bucket, "k", PutObjectCommand), { method: "PUT" }).on("error", () => {});
  upload.end();
  await eventually(async () => (await scene.probe.state()).held > 0);
  upload.destroy();
  await scene.get("/v1/health/live");
  await scene.probe.inject();
  expect(await scene.logged(bucket, 1)).toMatchObject([{ operation: "PutObject", key: "k", status: 200 }]);
});

test("a mounted bucket's record names its origin, and an origin that stalls or breaks off is counted as far as it got", async () => {
  const origin = await startOrigin();
  await origin.mount(scene.server, "mounted");
  await origin.direct.send(new PutObjectCommand({ Bucket: "mounted", Key: "k", Body: bytes(MIB) }));
  await scene.configure("mounted");
  await (await fetch(await signed("mounted", "k"))).bytes();
  const started = [];
  origin.intercept = (_, reply) => {
    const headers = { "content-length": MIB, etag: '"e"', "last-modified": new Date().toUTCString() };
    started.push(reply.writeHead(200, headers));
    reply.write(bytes(MIB / 2 + 1000));
    return true;
  };
  // Other keys, since a repeated read would come from the cache.
  const [stalled] = await once(get(await signed("mounted", "stalls")), "response");
  await once(stalled, "data");
  stalled.destroy();
  await scene.logged("mounted", 2);
  const [broken] = await once(get(await signed("mounted", "breaks")), "response");
  await once(broken, "data");
  origin.fail(500);
  started[1].destroy();
  await once(broken, "error");
  const partial = { bytesSent: expect.toSatisfy((count) => count > 0 && count <= MIB / 2 + 1000), complete: false };
  expect(await scene.logged("mounted", 3)).toMatchObject([
    { store: `${origin.endpoint}/mounted`, bytesSent: MIB, complete: true },
    partial,
    partial,
  ]);
});

test("a bucket that is not logged makes no call for it, also after logging is turned off", async () => {
  const bucket = await scene.bucket({ a: "a" }, false);
  const path = pathOf(await signed(bucket, "a"));
  const calls = () => scene.probe.calls((headers) => scene.get(path, { headers }));
  expect(await calls()).toEqual(["CATALOG.reads.open"]);
  await scene.configure(bucket);
  await calls();
  await scene.ok("DELETE", `/v1/buckets/${bucket}/logging`);
  expect(await calls()).toEqual(["CATALOG.reads.open"]);
  expect(await scene.logged(bucket, 1)).toHaveLength(1);
});
