import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bytes } from "../../support/index.ts";
import { MIB, md5, refusal } from "../contract/bucket.ts";
import { mountScene, s3Error } from "./scene.ts";

const it = mountScene();

test("where Range is ignored, the bytes that were asked for are cut out", async () => {
  const [{ here, there }, data] = [await it.mount(), bytes(2 * MIB, 1)];
  await there.put("a", data);
  it.origin.intercept = ({ headers }) => void delete headers.range;
  for (const [first, last] of [
    [0, 9],
    [300_000, 1_500_000],
    [2 * MIB - 5, 2 * MIB - 1],
  ]) {
    expect(md5((await here.get("a", { Range: `bytes=${first}-${last}` })).body)).toBe(
      md5(data.subarray(first, last + 1)),
    );
  }
});

test("where a GET has no length, the object still comes whole and with one", async () => {
  const { here, there } = await it.mount();
  await there.put("a", "0123456789");
  it.origin.rewrite = (headers, { method }) => method === "GET" && delete headers["content-length"];
  expect(await here.get("a")).toMatchObject({ text: "0123456789", ContentLength: 10 });
});

test("where the edge unpacks a stored gzip for a request that does not accept it, the stored bytes still come", async () => {
  const [{ here, there }, packed] = [await it.mount(), gzipSync("text ".repeat(100))];
  const { ETag } = await there.put("a", packed, { ContentEncoding: "gzip" });
  it.origin.intercept = ({ headers }, reply) => {
    if (headers["accept-encoding"].includes("gzip")) return false;
    reply.writeHead(200, { etag: `W/${ETag}`, "transfer-encoding": "chunked" });
    return reply.end(gunzipSync(packed));
  };
  const stored = { ETag, ContentLength: packed.length, ContentEncoding: "gzip" };
  expect(await here.s3.headObject({ Key: "a" })).toMatchObject(stored);
  expect(await here.get("a")).toMatchObject({ ...stored, body: packed });
  expect(md5((await here.get("a", { Range: "bytes=2-9" })).body)).toBe(md5(packed.subarray(2, 10)));
});

test("a copy that was compressed on the way is never taken for the object", async () => {
  const { here, there } = await it.mount();
  const { ETag } = await there.put("a", "0123456789");
  const packed = gzipSync("0123456789");
  it.origin.rewrite = (headers, { method }) => method === "GET" && delete headers["content-length"];
  it.origin.intercept = ({ headers }, reply) =>
    headers["accept-encoding"].includes("gzip") &&
    reply
      .writeHead(200, { etag: `W/${ETag}`, "content-encoding": "gzip", "content-length": packed.length })
      .end(packed);
  expect(await here.get("a")).toMatchObject({ text: "0123456789", ETag });
});

test("where partNumber is lacking, it works for what was uploaded through us, and says so for the rest", async () => {
  const { here, there } = await it.mount();
  const parts = { 1: bytes(5 * MIB), 2: "last" };
  await Promise.all([here, there].map(async ({ upload }, key) => (await upload(`${key}`, parts)).complete()));
  expect((await here.get("1", { PartNumber: 2 })).text).toBe("last");
  const { ETag, LastModified } = await there.s3.headObject({ Key: "1" });
  const whole = { etag: ETag, "last-modified": LastModified.toUTCString(), "content-length": 5 * MIB + 4 };
  it.origin.intercept = ({ url }, reply) =>
    url.includes("partNumber") && reply.writeHead(200, whole).end(bytes(5 * MIB + 4));
  expect(await here.get("0", { PartNumber: 2 })).toMatchObject({ text: "last", PartsCount: 2 });
  expect(await refusal(here.get("1", { PartNumber: 2 }))).toBe("501 NotImplemented");
});

test("an object without an ETag gets one that no client takes for an MD5", async () => {
  const { here, there } = await it.mount();
  await there.put("a", "0123456789");
  it.origin.rewrite = (headers) => delete headers.etag;
  const { ETag } = await here.get("a");
  expect(ETag).toMatch(/^"selvedge-\w+"$/);
  expect((await here.get("a", { IfMatch: ETag, Range: "bytes=1-2" })).text).toBe("12");
});

test("a completion with an empty ETag is answered with the object's", async () => {
  const { here, there } = await it.mount();
  const { Parts, complete } = await here.upload("a", { 1: "a" });
  const [{ UploadId }] = (await there.s3.listMultipartUploads({})).Uploads;
  const { ETag } = await there.s3.completeMultipartUpload({ Key: "a", UploadId, MultipartUpload: { Parts } });
  it.origin.intercept = ({ method }, reply) =>
    method === "POST" && reply.end("<CompleteMultipartUploadResult><ETag></ETag></CompleteMultipartUploadResult>");
  expect((await complete()).ETag).toBe(ETag);
});

test("where conditions are ignored, a write is judged before it is sent", async () => {
  const { here } = await it.mount();
  await here.put("a");
  it.origin.reset();
  expect(await refusal(here.put("a", "b", { IfNoneMatch: "*" }))).toBe("412 PreconditionFailed");
  expect(it.methods()).toEqual(["HEAD"]);
});

test("where ?tagging is ignored, it never overwrites or deletes the object", async () => {
  const { here } = await it.mount();
  it.origin.intercept = ({ method }, reply) =>
    reply.writeHead(200, { etag: `"${md5("a")}"` }).end(method === "GET" ? "<Tagging><TagSet/></Tagging>" : "");
  const Tagging = { TagSet: [{ Key: "k", Value: "v" }] };
  expect(await refusal(here.s3.putObjectTagging({ Key: "a", Tagging }))).toBe("501 NotImplemented");
  await here.s3.deleteObjectTagging({ Key: "a" });
  expect(it.methods()).toEqual(["GET", "GET"]);
});

test("where CopyObject, DeleteObjects and checksums are lacking, plainer requests do", async () => {
  const { name, here } = await it.mount();
  it.origin.intercept = ({ url, headers }, reply) =>
    (/\?(delete|tagging)/.test(url) || headers["x-amz-copy-source"] || headers["x-amz-checksum-mode"]) &&
    s3Error(reply, 501, "NotImplemented");
  await here.put("a");
  await here.s3.copyObject({ Key: "b", CopySource: `${name}/a` });
  expect((await here.get("b")).text).toBe("a");
  await here.s3.deleteObjects({ Delete: { Objects: [{ Key: "a" }, { Key: "b" }] } });
  expect(await here.keys()).toEqual([]);
});

function listing(names, next) {
  const items = names.map((name) =>
    name.endsWith("/")
      ? `<CommonPrefixes><Prefix>${name}</Prefix></CommonPrefixes>`
      : `<Contents><Key>${name}</Key></Contents>`,
  );
  const more = next === undefined ? "" : `<IsTruncated>true</IsTruncated><NextMarker>${next}</NextMarker>`;
  return `<ListBucketResult>${more}${items.join("")}</ListBucketResult>`;
}

test.each([
  ["out of order", { "": listing(["z", "a/"], "a/"), "a/": listing(["m"]) }, ["a/", "m", "z"]],
  ["with opaque markers", { "": listing(["a/", "b"], "b[cache:1]"), b: listing(["c"]) }, ["a/", "b", "c"]],
  ["with empty pages", { "": listing([], "k"), k: listing(["l+m%20"]) }, ["l+m%20"]],
  ["with a folder on two pages", { "": listing(["a", "b/"], ""), "b/": listing(["b/", "c"]) }, ["a", "b/", "c"]],
])("a listing %s gives each name once", async (_, pages, expected) => {
  const { here } = await it.mount();
  it.origin.intercept = ({ url }, reply) =>
    reply.end(pages[new URLSearchParams(url.split("?")[1]).get("marker") ?? ""]);
  const names = [];
  let page;
  do {
    page = await here.s3.listObjectsV2({ Delimiter: "/", MaxKeys: 2, ContinuationToken: page?.NextContinuationToken });
    names.push(...[...(page.Contents ?? []), ...(page.CommonPrefixes ?? [])].map(({ Key, Prefix }) => Key ?? Prefix));
  } while (page.IsTruncated);
  expect(names.sort()).toEqual(expected);
});

test.each([listing([], "k"), listing([], ""), "<html></html>", "{"])(
  "the listing %s is the origin's error",
  async (body) => {
    const { here } = await it.mount();
    it.origin.intercept = (_, reply) => reply.end(body);
    expect(await refusal(here.keys())).toBe("502 OriginError");
  },
);

test("where a listing is not URL-encoded, a key with a control character does not spoil it", async () => {
  const { here } = await it.mount();
  const keys = ["a&#x1;", "b&#13;&#34;", "c&amp;#x1;"].map((key) => `<Contents><Key>${key}</Key></Contents>`);
  it.origin.intercept = (_, reply) => reply.end(`<ListBucketResult>${keys.join("")}</ListBucketResult>`);
  const { Contents } = await here.s3.listObjectsV2({ EncodingType: "url" });
  expect(Contents.map(({ Key }) => decodeURIComponent(Key))).toEqual(["a\x01", 'b\r"', "c&#x1;"]);
});
