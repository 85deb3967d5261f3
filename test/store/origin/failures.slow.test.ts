import { request } from "node:http";
import { expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { bytes, eventually } from "../../support/index.ts";
import { listen } from "../../support/origin.ts";
import { sign, signedRequest } from "../../support/signing.ts";
import { MIB, md5, refusal } from "../contract/bucket.ts";
import { mountScene, s3Error } from "./scene.ts";

const it = mountScene();
const OBJECT = { etag: `"${md5("x")}"`, "last-modified": new Date(0).toUTCString() };

test("a read is tried three times, through a refusal and a broken connection", async () => {
  const { here, there } = await it.mount();
  await there.put("a");
  const faults = [(reply) => s3Error(reply, 503, "SlowDown"), (reply) => reply.destroy()];
  it.origin.intercept = (_, reply) => faults.shift()?.(reply);
  expect((await here.get("a")).text).toBe("a");
  it.origin.reset();
  it.origin.fail(500);
  expect([await refusal(here.get("b")), it.methods()]).toEqual(["502 OriginError", ["GET", "GET", "GET"]]);
});

test.each([
  ["a small write that is refused", 3, [bytes(10)], (reply) => s3Error(reply, 500, "InternalError")],
  ["a write that is not answered", 1, [bytes(10)], (reply) => reply.destroy()],
  ["a write that a proxy gives up on", 1, [bytes(10)], (reply) => reply.writeHead(504).end()],
  ["a conditional write", 1, [bytes(10), { IfNoneMatch: "*" }], (reply) => s3Error(reply, 500, "InternalError")],
  ["a streamed write", 1, [bytes(2 * MIB)], (reply) => s3Error(reply, 500, "InternalError")],
])("%s is sent %i times", async (_, times, input, fault) => {
  const { here } = await it.mount();
  it.origin.intercept = ({ method }, reply) => method === "PUT" && fault(reply);
  expect(await refusal(here.put("a", ...input))).toBe("502 OriginError");
  expect(it.methods().filter((method) => method === "PUT")).toHaveLength(times);
});

test.each([
  [403, "InvalidAccessKeyId", "502 OriginError", "does not know the mount"],
  [404, "NoSuchBucket", "502 OriginError", "does not have the mounted bucket"],
  [418, "Leak", "502 OriginError", "failed with status 418"],
  [400, "InvalidArgument", "400 InvalidArgument", "origin does not take"],
  [501, "NotImplemented", "501 NotImplemented", "origin does not implement"],
])("the origin's %i %s is %s, in our words alone", async (status, code, ours, words) => {
  const { name } = await it.mount();
  it.origin.intercept = (_, reply) =>
    s3Error(reply.setHeader("x-amz-id-2", "leak"), status, code, "<Message>leak</Message>");
  const reply = await signedRequest(it.server.credentials, { path: `/${name}/a` });
  expect([`${reply.status} ${reply.code}`, reply.text]).toEqual([ours, expect.stringContaining(words)]);
  expect(JSON.stringify(reply.headers) + reply.text).not.toMatch(/leak|far-|127\.0/i);
});

test("behind Cloudflare's edge, which replaces the body of a 502, the same error comes with 503", async () => {
  const { name } = await it.mount();
  it.origin.intercept = (_, reply) => s3Error(reply, 403, "InvalidAccessKeyId");
  const reply = await signedRequest(it.server.credentials, { path: `/${name}/a`, unsigned: { "cf-ray": "1-AMS" } });
  expect([reply.status, reply.code]).toEqual([503, "OriginError"]);
  expect(reply.text).toContain("does not know the mount");
});

test("a reply carries none of the origin's own headers", async () => {
  const { name, there } = await it.mount();
  await there.put("a");
  it.origin.rewrite = (headers) =>
    Object.assign(headers, { "set-cookie": "leak", server: "leak", "x-amz-request-id": "leak" });
  const reply = await signedRequest(it.server.credentials, { path: `/${name}/a` });
  expect([reply.text, JSON.stringify(reply.headers).includes("leak")]).toEqual(["a", false]);
});

test("a redirect is not followed", async () => {
  const { here } = await it.mount();
  const followed = [];
  const elsewhere = await listen(({ url }, reply) => reply.end(`${followed.push(url)}`));
  it.origin.intercept = (_, reply) => reply.writeHead(307, { location: elsewhere.endpoint }).end();
  expect([await refusal(here.get("a")), await refusal(here.put("a")), followed]).toEqual([
    "502 OriginError",
    "502 OriginError",
    [],
  ]);
});

test.each([100, MIB])("a body of %i bytes that the origin cuts short never passes for whole", async (size) => {
  const { here } = await it.mount();
  it.origin.intercept = (_, reply) => {
    reply.writeHead(200, { ...OBJECT, "content-length": size }).write(bytes(size - 1), () => reply.destroy());
    return true;
  };
  await expect(here.get("a")).rejects.toThrow();
});

/** Answers with the origin's own headers and the start of `data`, and then breaks the connection. */
function breakingOnce(data, { ETag }, before = () => {}) {
  it.origin.intercept = async (_, reply) => {
    it.origin.intercept = undefined;
    await before();
    reply.writeHead(200, { ...OBJECT, etag: ETag, "content-length": data.length });
    reply.write(data.subarray(0, (data.length * 3) >> 2), () => setTimeout(() => reply.destroy(), 100));
    return true;
  };
}

test.each([100, 4 * MIB])("a body of %i bytes that breaks off is resumed from the byte reached", async (size) => {
  const [{ here, there }, data] = [await it.mount(), bytes(size, 3)];
  const stored = await there.put("a", data);
  breakingOnce(data, stored);
  expect(md5((await here.get("a")).body)).toBe(md5(data));
  expect(it.origin.requests.map(({ headers }) => headers["if-match"])).toEqual([undefined, stored.ETag]);
  expect(it.origin.bytes()).toBeLessThanOrEqual(Math.max(100, size / 2));
});

test("a body is not resumed from an object that has been replaced meanwhile", async () => {
  const [{ here, there }, data] = [await it.mount(), bytes(2 * MIB, 3)];
  breakingOnce(data, await there.put("a", data), () => there.put("a", bytes(2 * MIB, 4)));
  await expect(here.get("a")).rejects.toThrow();
});

test("a listing that breaks off is asked for again", async () => {
  const { here, there } = await it.mount();
  breakingOnce(Buffer.from("<ListBucketResult></ListBucketResult>"), await there.put("a"));
  expect([await here.keys(), it.methods()]).toEqual([["a"], ["GET", "GET"]]);
});

test("an origin that Cloudflare gives up on has timed out, and is not waited for again", async () => {
  const { here } = await it.mount();
  it.origin.fail(524);
  expect([await refusal(here.get("a")), it.methods()]).toEqual(["504 OriginTimeout", ["GET"]]);
});

test.each(["zip", "tar.gz"])("an origin that fails in the middle of a %s is logged as the cause", async (kind) => {
  const { name, there } = await it.mount();
  await Promise.all(["a", "b"].map((key) => there.put(`folder/${key}`, bytes(MIB))));
  const { accessKeyId } = await new Client(it.server.credentials).share(name, "", { public: true });
  for (const fault of [
    (reply) => s3Error(reply, 500, "InternalError"),
    (reply) => reply.writeHead(200, { ...OBJECT, "content-length": MIB }).write(bytes(MIB / 2), () => reply.destroy()),
  ]) {
    it.origin.intercept = ({ url }, reply) => url.endsWith("/b") && [fault(reply)];
    const from = it.server.log.length;
    const url = `${it.server.endpoint}/s/${accessKeyId}/${name}/folder/?download=1&download-kind=${kind}`;
    await expect(fetch(url).then((reply) => reply.bytes())).rejects.toThrow();
    const logged = () => it.server.log.slice(from).filter((line) => line.includes('"level":"error"'));
    await eventually(() => logged().some((line) => line.includes("A download was cut short")));
    await fetch(`${it.server.endpoint}/v1/health/live`);
    const errors = logged().map((line) => JSON.parse(line));
    for (const line of errors)
      expect(line).toMatchObject({ code: "OriginError", cause: expect.stringContaining("The origin") });
  }
});

test.each([0, 100, 3 * MIB])("an origin that checks nothing never gets all of %i bad bytes", async (size) => {
  const { here } = await it.mount();
  const whole = [];
  let open = 0;
  it.origin.intercept = (incoming, reply) => {
    open++;
    incoming.on("close", () => open--);
    incoming.on("end", () => reply.writeHead(200, OBJECT).end(`${whole.push(incoming.url)}`));
    return incoming.resume();
  };
  expect(await refusal(here.put("bad", bytes(size), { ChecksumCRC32: "AAAAAQ==" }))).toBe("400 BadDigest");
  await here.put("good", bytes(size));
  await eventually(() => open === 0);
  expect(whole).toEqual([expect.stringMatching(/good$/)]);
});

test("a failure that comes after the origin's 200 fails the copy or the completion, which can be sent again", async () => {
  const { here, name } = await it.mount();
  await here.put("a");
  const { complete } = await here.upload("b", { 1: "b" });
  it.origin.intercept = ({ method }, reply) =>
    /PUT|POST/.test(method) && reply.end("  \n<Error><Code>InternalError</Code></Error>");
  expect(await refusal(here.s3.copyObject({ Key: "c", CopySource: `${name}/a` }))).toBe("502 OriginError");
  expect(await refusal(complete())).toBe("502 OriginError");
  it.origin.reset();
  await complete();
  expect((await here.get("b")).text).toBe("b");
});

test("a completion whose answer was lost succeeds when it is sent again", async () => {
  const { here } = await it.mount();
  const { complete } = await here.upload("a", { 1: "a" });
  it.origin.rewrite = (headers) => Object.assign(headers, { "content-length": "1" });
  expect(await refusal(complete())).toBe("502 OriginError");
  it.origin.reset();
  it.origin.intercept = ({ method }, reply) => method === "POST" && s3Error(reply, 404, "NoSuchUpload");
  expect((await complete()).ETag).toMatch(/-1"$/);
  expect((await here.s3.listMultipartUploads({})).Uploads).toBeUndefined();
});

test("a request that has come through four mounts goes no further", async () => {
  const { name } = await it.mount();
  const through = (hops) =>
    signedRequest(it.server.credentials, { path: `/${name}/a`, unsigned: { "x-selvedge-hops": hops } });
  expect([(await through("3")).code, (await through("4")).code]).toEqual(["NoSuchKey", "OriginError"]);
  expect(it.origin.requests.map(({ headers }) => headers["x-selvedge-hops"])).toEqual(["4"]);
});

test("a client that leaves ends the origin's request, and its upload is not stored", async () => {
  const { name, here } = await it.mount();
  const { endpoint } = it.server;
  let open = 0;
  it.origin.intercept = (_, reply) => {
    open++;
    reply.on("close", () => open--);
  };
  const headers = { "x-amz-content-sha256": "UNSIGNED-PAYLOAD", "content-length": `${4 * MIB}` };
  const upload = request(endpoint, sign(it.server.credentials, { method: "PUT", path: `/${name}/a`, headers }));
  upload.on("error", () => {}).write(bytes(2 * MIB));
  await eventually(() => open === 1);
  upload.destroy();
  await eventually(() => open === 0);
  expect(await here.keys()).toEqual([]);

  it.origin.intercept = (_, reply) => {
    open++;
    reply.on("close", () => open--).writeHead(200, { ...OBJECT, "content-length": 60 * MIB });
    return reply.write(bytes(30 * MIB)) || true;
  };
  (await here.s3.getObject({ Key: "a" })).Body.destroy();
  await eventually(() => open === 0);
});

test("an origin that goes silent is given up on: before its reply, within it, and within an upload", async () => {
  const { here } = await it.mount();
  await it.server.restart({ vars: { ORIGIN_TIMEOUT_SECONDS: 3 } });
  it.origin.intercept = ({ url }, reply) => {
    const size = Number(/\/(\d+)$/.exec(url)?.[1]);
    if (size) reply.writeHead(200, { ...OBJECT, "content-length": size }).write(bytes(size / 2));
    return true;
  };
  const outcomes = await Promise.all(
    [here.get("a"), here.get("100"), here.put("a", bytes(MIB)), here.get(`${MIB}`)].map(refusal),
  );
  expect(outcomes.slice(0, 3)).toEqual(Array(3).fill("504 OriginTimeout"));
  expect(outcomes[3]).not.toBe("succeeded");
  expect(it.origin.requests).toHaveLength(4);
});
