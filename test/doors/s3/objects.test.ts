import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { bytes, eventually, rawRequest } from "../../support/index.ts";
import { md5, outcome, useS3 } from "./fixture.ts";

const t = useS3({ vars: { SEGMENT_BYTES: 8192, TRASH_SECONDS: 0 }, quiet: true });
const atEdge = () => ({ ...t.server.credentials, endpoint: t.server.edgeEndpoint });

describe("keys", () => {
  test("odd keys are distinct, and come back as they were written", async () => {
    const keys = [
      "x",
      "/x",
      "x/",
      "a//b",
      "a b",
      "a+b",
      "a%20b",
      "é",
      "e\u0301",
      "😀",
      "q?#&=",
      "<&>\"'",
      "back\\slash",
      " pad ",
      "...",
      "x".repeat(1024),
    ];
    for (const key of keys) await t.put(key);
    for (const key of keys) expect(await t.text(key)).toBe(key);
    expect((await t.keys()).sort()).toEqual(keys.toSorted());
  });

  test("a bare + in the path is a space, and %2B is a plus", async () => {
    await Promise.all([t.put("a b"), t.put("a+b")]);
    expect([(await t.signed("/a+b")).text, (await t.signed("/a%2Bb")).text]).toEqual(["a b", "a+b"]);
  });

  test.each([
    [`/${"%C3%A9".repeat(513)}`, "KeyTooLongError"],
    ["/a/../b", "InvalidArgument"],
    ["/%FF", "InvalidURI"],
  ])("a key that cannot be stored is refused (%#)", async (path, code) => {
    expect(await t.signed(path, { method: "PUT", body: "x" })).toMatchObject({ status: 400, code });
  });

  test("a folder marker keeps its type and size, and a folder without one does not exist", async () => {
    await Promise.all([t.put("d/", "", { ContentType: "application/x-directory" }), t.put("e/f")]);
    expect(await t.head("d/")).toMatchObject({ ContentType: "application/x-directory", ContentLength: 0 });
    expect(await outcome(t.head("e/"))).toBe("404 NotFound");
  });
});

describe("ranges", () => {
  test.each([
    ["bytes=0-1", 206, "01", "bytes 0-1/10"],
    ["bytes=-3", 206, "789", "bytes 7-9/10"],
    ["bytes=-50", 206, "0123456789", "bytes 0-9/10"],
    ["bytes=8-99", 206, "89", "bytes 8-9/10"],
    ["bytes=5-2", 200, "0123456789", undefined],
    ["lines=1-2", 200, "0123456789", undefined],
    ["bytes=0-1,4-5", 200, "0123456789", undefined],
    ["bytes=10-", 416, expect.stringContaining("InvalidRange"), "bytes */10"],
  ])("%s gets %d", async (range, status, text, contentRange) => {
    await t.put("k", "0123456789");
    const reply = await t.signed("/k", { headers: { range } });
    expect([reply.status, reply.text, reply.headers["content-range"]]).toEqual([status, text, contentRange]);
  });

  test("a range may begin and end anywhere among the segments, and has a Content-Length", async () => {
    const data = Buffer.from(bytes(40_000));
    await t.put("k", data);
    for (const [first, last] of [
      [0, 8191],
      [8191, 8192],
      [8192, 16_383],
      [100, 39_000],
      [39_999, 39_999],
    ]) {
      const { body, headers } = await t.signed("/k", { headers: { range: `bytes=${first}-${last}` } });
      expect([md5(body), headers["content-length"]]).toEqual([
        md5(data.subarray(first, last + 1)),
        `${last - first + 1}`,
      ]);
    }
  });

  test("HEAD answers as GET does, a range included", async () => {
    await t.put("k.zip", "0123456789");
    for (const headers of [{}, { range: "bytes=0-" }]) {
      const [get, head] = [
        await t.signed("/k.zip", { headers }),
        await t.signed("/k.zip", { method: "HEAD", headers }),
      ];
      const varying = { "x-amz-request-id": "", date: "", "content-security-policy": "", "x-content-type-options": "" };
      expect({ ...head.headers, ...varying }).toEqual({ ...get.headers, ...varying });
      expect([head.status, head.text]).toEqual([headers.range ? 206 : 200, ""]);
    }
  });
});

describe("conditions", () => {
  const etag = md5("k");
  const [past, future] = [new Date(0).toUTCString(), new Date(4e12).toUTCString()];

  test.each([
    [{ "if-none-match": `"${etag}"` }, 304],
    [{ "if-none-match": `W/"${etag}"` }, 304],
    [{ "if-none-match": etag }, 304],
    [{ "if-none-match": `"other", "${etag}"` }, 304],
    [{ "if-none-match": '"other"', "if-modified-since": future }, 200],
    [{ "if-match": `W/"${etag}"` }, 412],
    [{ "if-match": etag, "if-unmodified-since": past }, 200],
    [{ "if-unmodified-since": past }, 412],
    [{ "if-modified-since": future }, 304],
    [{ "if-modified-since": "not a date" }, 200],
    [{ range: "bytes=0-0", "if-range": `"${etag}"` }, 206],
    [{ range: "bytes=0-0", "if-range": '"other"' }, 200],
  ])("a read with %j gets %d", async (headers, status) => {
    await t.put("k");
    expect((await t.signed("/k", { headers })).status).toBe(status);
  });

  test.each([10, 20_000])("of writers that race with %d bytes, one wins and its bytes stay", async (size) => {
    let condition: object = { IfNoneMatch: "*" };
    for (let round = 0; round < 2; round++) {
      const bodies = Array.from({ length: 12 }, (_, index) => bytes(size, round * 100 + index));
      const outcomes = await Promise.all(bodies.map((body) => outcome(t.put("lock", body, condition))));
      expect(outcomes.toSorted()).toEqual([...Array(11).fill("412 PreconditionFailed"), "ok"]);
      const winner = md5(bodies[outcomes.indexOf("ok")]);
      expect(md5(await t.read("lock"))).toBe(winner);
      condition = { IfMatch: `"${winner}"` };
    }
  });

  test("a delete goes ahead only if its ETag and size match", async () => {
    await t.put("k");
    const remove = (input) => outcome(t.s3.deleteObject({ Bucket: t.Bucket, Key: "k", ...input }));
    expect([await remove({ IfMatch: '"other"' }), await remove({ IfMatchSize: 2 })]).toEqual(
      Array(2).fill("412 PreconditionFailed"),
    );
    const batch = await t.s3.deleteObjects({
      Bucket: t.Bucket,
      Delete: { Objects: [{ Key: "k", ETag: "other" }, { Key: "absent" }] },
    });
    expect(batch).toMatchObject({ Errors: [{ Key: "k", Code: "PreconditionFailed" }], Deleted: [{ Key: "absent" }] });
    expect(await remove({ IfMatch: `"${etag}"`, IfMatchSize: 1 })).toBe("ok");
    expect(await t.keys()).toEqual([]);
  });
});

describe("headers and metadata", () => {
  test("content headers are kept, and a signed request can override them", async () => {
    const stored = {
      CacheControl: "max-age=5",
      ContentDisposition: "inline",
      ContentLanguage: "cy",
      ContentType: "text/x-a",
    };
    await t.put("k", "x", stored);
    expect(await t.head("k")).toMatchObject(stored);
    expect(await t.head("k", { ResponseContentType: "text/x-b" })).toMatchObject({ ContentType: "text/x-b" });
    expect((await t.signed("/k?response-content-type=a%0D%0Ab:c")).code).toBe("InvalidArgument");
  });

  test("metadata names are lower case, and a value that is not ASCII travels as RFC 2047", async () => {
    const headers = { "x-amz-meta-name": "=?UTF-8?Q?caf=C3=A9?=", "x-amz-meta-__proto__": "plain" };
    await t.signed("/k", { method: "PUT", headers });
    await t.put("j", "x", { Metadata: { FooBar: "Mixed" } });
    expect((await t.signed("/k")).headers).toMatchObject({ ...headers, "x-amz-meta-name": "=?UTF-8?B?Y2Fmw6k=?=" });
    expect((await t.head("j")).Metadata).toEqual({ foobar: "Mixed" });
  });

  test("metadata may have 2,048 bytes", async () => {
    expect(await outcome(t.put("k", "x", { Metadata: { a: "x".repeat(2047) } }))).toBe("ok");
    expect(await outcome(t.put("k", "x", { Metadata: { a: "x".repeat(2048) } }))).toBe("400 MetadataTooLarge");
  });

  test("stored gzip goes out as stored", async () => {
    const packed = gzipSync("text ".repeat(5000));
    await t.put("k", packed, { ContentEncoding: "gzip", ContentType: "text/plain" });
    for (const encoding of ["gzip", "identity"]) {
      const { body, headers } = await t.signed("/k", { unsigned: { "accept-encoding": encoding } });
      expect([md5(body), headers["content-encoding"]]).toEqual([md5(packed), "gzip"]);
    }
  });

  test.each(["GET", "HEAD"])(
    "at the edge, %s of text keeps its length and ETag for a client that accepts gzip",
    async (method) => {
      const text = "text ".repeat(5000);
      await t.put("k", text, { ContentType: "text/plain" });
      const { headers } = await t.signed("/k", { method, unsigned: { "accept-encoding": "gzip" } }, atEdge());
      expect(headers).toMatchObject({
        "content-length": "25000",
        etag: `"${md5(text)}"`,
        "cache-control": "no-transform",
      });
    },
  );

  test("HTML is sandboxed on a host that also serves links, and not on the bucket's own", async () => {
    await t.put("k", "<script></script>", { ContentType: "text/html", ACL: "public-read" });
    expect((await t.anonymous("/k")).headers["content-security-policy"]).toBe("sandbox");
    const own = await rawRequest(t.server.endpoint, { host: `${t.Bucket}.localhost`, path: "/k" });
    expect([own.status, own.headers["content-security-policy"]]).toEqual([200, undefined]);
  });

  test("tags are set, counted, replaced and removed, within their limits", async () => {
    const object = { Bucket: t.Bucket, Key: "k" };
    await t.put("k", "x", { Tagging: "b=2&a=%3C1%3E" });
    expect((await t.s3.getObjectTagging(object)).TagSet).toEqual([
      { Key: "a", Value: "<1>" },
      { Key: "b", Value: "2" },
    ]);
    const TagSet = Array.from({ length: 11 }, (_, index) => ({ Key: `k${index}`, Value: "" }));
    expect(await outcome(t.s3.putObjectTagging({ ...object, Tagging: { TagSet } }))).toBe("400 BadRequest");
    await t.s3.putObjectTagging({ ...object, Tagging: { TagSet: TagSet.slice(1) } });
    expect((await t.head("k")).TagCount).toBe(10);
    await t.s3.deleteObjectTagging(object);
    expect([(await t.s3.getObjectTagging(object)).TagSet, await t.text("k")]).toEqual([[], "x"]);
  });
});

describe("copy and rename", () => {
  const data = bytes(30_000);
  const copy = (Key: string, from: string, input = {}) =>
    t.s3.copyObject({ Bucket: t.Bucket, Key, CopySource: `${t.Bucket}/${encodeURIComponent(from)}`, ...input });
  const rename = (Key: string, from: string, input = {}) =>
    t.s3.renameObject({ Bucket: t.Bucket, Key, RenameSource: `/${t.Bucket}/${encodeURIComponent(from)}`, ...input });

  test("a copy in a bucket shares the pieces, which go only with the last of their names", async () => {
    const others = new Set(await t.pieces());
    const mine = async () => (await t.pieces()).filter((piece) => !others.has(piece));
    await t.put("a b", data, { Metadata: { m: "1" }, Tagging: "t=1" });
    await copy("copy", "a b");
    expect(await mine()).toHaveLength(4);
    await t.put("marker", bytes(5000));
    await t.s3.deleteObjects({ Bucket: t.Bucket, Delete: { Objects: [{ Key: "a b" }, { Key: "marker" }] } });
    await eventually(async () => expect(await mine()).toHaveLength(4));
    expect(md5(await t.read("copy"))).toBe(md5(data));
    expect(await t.head("copy")).toMatchObject({ Metadata: { m: "1" }, TagCount: 1 });
    await t.s3.deleteObject({ Bucket: t.Bucket, Key: "copy" });
    await eventually(async () => expect(await mine()).toEqual([]));
  });

  test("a copy onto itself replaces the metadata and keeps the bytes where they are", async () => {
    await t.put("k", data, { Metadata: { old: "1" } });
    const before = await t.pieces();
    expect(await outcome(copy("k", "k"))).toBe("400 InvalidRequest");
    await copy("k", "k", { MetadataDirective: "REPLACE", Metadata: { new: "2" } });
    expect([(await t.head("k")).Metadata, md5(await t.read("k"))]).toEqual([{ new: "2" }, md5(data)]);
    expect(await t.pieces()).toEqual(before);
  });

  test("a copy to another bucket outlives its source, and can take a new checksum", async () => {
    await t.put("k", data);
    const Bucket = await t.newBucket();
    const { CopyObjectResult } = await copy("k", "k", { Bucket, ChecksumAlgorithm: "SHA256" });
    expect(CopyObjectResult.ChecksumSHA256).toBe(
      Buffer.from(await crypto.subtle.digest("SHA-256", data)).toString("base64"),
    );
    await t.s3.deleteObject({ Bucket: t.Bucket, Key: "k" });
    expect(md5(await t.read("k", { Bucket }))).toBe(md5(data));
  });

  test("a copy's conditions are those of its source and of its target", async () => {
    await Promise.all([t.put("a"), t.put("b")]);
    for (const input of [{ CopySourceIfMatch: '"other"' }, { CopySourceIfNoneMatch: md5("a") }, { IfNoneMatch: "*" }]) {
      expect(await outcome(copy("b", "a", input))).toBe("412 PreconditionFailed");
    }
    expect(await t.text("b")).toBe("b");
  });

  test("of renames that race for one object, one gets it", async () => {
    await t.put("k", data, { Metadata: { m: "1" } });
    const outcomes = await Promise.all(["0", "1", "2", "3"].map((key) => outcome(rename(key, "k"))));
    expect(outcomes.toSorted()).toEqual([...Array(3).fill("404 NoSuchKey"), "ok"]);
    const winner = String(outcomes.indexOf("ok"));
    expect([await t.keys(), md5(await t.read(winner)), (await t.head(winner)).Metadata]).toEqual([
      [winner],
      md5(data),
      { m: "1" },
    ]);
  });

  test("a rename keeps a public ACL only for a grant that could have set it", async () => {
    await t.put("a", "x", { ACL: "public-read" });
    await rename("b", "a");
    expect((await t.anonymous("/b")).status).toBe(200);
    const keys = await t.keysFor({ allow: ["read", "write", "delete"] });
    await t.signed("/c?renameObject", { method: "PUT", headers: { "x-amz-rename-source": "b" } }, keys);
    expect([await t.keys(), (await t.anonymous("/c")).status]).toEqual([["c"], 403]);
  });

  test("a rename whose source could be either of two keys moves neither", async () => {
    await Promise.all([t.put("x"), t.put(`${t.Bucket}/x`)]);
    expect(await outcome(rename("y", "", { RenameSource: `${t.Bucket}/x` }))).toBe("400 InvalidArgument");
    await rename("z", `${t.Bucket}/x`);
    await rename("y", "", { RenameSource: `${t.Bucket}/x` });
    expect([await t.text("y"), await t.text("z")]).toEqual(["x", `${t.Bucket}/x`]);
  });

  test("a rename that is refused, or is onto itself, loses nothing", async () => {
    await Promise.all([t.put("a"), t.put("b")]);
    expect(await outcome(rename("b", "a", { DestinationIfNoneMatch: "*" }))).toBe("412 PreconditionFailed");
    await rename("a", "a");
    expect([await t.text("a"), await t.text("b")]).toEqual(["a", "b"]);
  });
});

test("a missing piece fails the read, wherever in the object it is", async () => {
  const before = new Set(await t.pieces());
  await t.put("k", bytes(40 * 8192 + 100));
  await t.put("small", bytes(2 * 8192 + 101));
  const r2 = await t.server.miniflare.getR2Bucket("PIECES");
  const last = (await r2.list()).objects.filter(({ key, size }) => !before.has(key) && size < 8192);
  await r2.delete(last.map(({ key }) => key));
  // A small object is read whole before its reply begins.
  expect(await t.signed("/small")).toMatchObject({ status: 500, code: "DataLost" });
  await expect(t.signed("/k")).rejects.toThrow();
  expect(await t.signed("/k", { headers: { range: "bytes=-10" } })).toMatchObject({ status: 500, code: "DataLost" });
});
