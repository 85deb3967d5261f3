import { Readable } from "node:stream";
import { crc32, gzipSync } from "node:zlib";
import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { expect, test } from "vitest";
import { bytes } from "../../support/index.ts";
import { MIB, md5, refusal } from "./bucket.ts";

export function crc32Of(data) {
  const digest = Buffer.alloc(4);
  digest.writeUInt32BE(crc32(data));
  return digest.toString("base64");
}

const ODD_KEYS = [
  "a b",
  "a+b",
  "a%2Bb",
  "a%20b",
  "é",
  "e\u0301",
  "😀",
  "a//b",
  "/lead",
  "dir/",
  "q?x=1&y#z",
  `<&>"'`,
  "back\\slash",
  "end ",
  "...",
  "~!*()[]=;:@$,",
];

export function objectContract(open) {
  test.each([0, 1, 4097, 600_000, 3 * MIB])("%i bytes come back as they were stored", async (size) => {
    const [{ put, get, s3 }, data] = [open(), bytes(size, size)];
    const stored = await put(`size/${size}`, data);
    expect(stored).toMatchObject({ ETag: `"${md5(data)}"`, ChecksumCRC32: crc32Of(data) });
    const read = await get(`size/${size}`, { ChecksumMode: "ENABLED" });
    expect(md5(read.body)).toBe(md5(data));
    expect(read).toMatchObject({ ContentLength: size, ETag: stored.ETag, ChecksumCRC32: crc32Of(data) });
    expect(read.CacheControl).toBeUndefined();
    const head = await s3.headObject({ Key: `size/${size}` });
    expect(head).toMatchObject({ ContentLength: size, ETag: stored.ETag, LastModified: read.LastModified });
  });

  test("content headers and metadata are kept, and stored gzip stays gzip", async () => {
    const { put, get } = open();
    const Body = gzipSync("text ".repeat(1000));
    const said = {
      ContentType: "text/plain; charset=utf-8",
      ContentEncoding: "gzip",
      ContentLanguage: "cy",
      CacheControl: "max-age=60",
      ContentDisposition: 'attachment; filename="a b.txt"',
      Metadata: { colour: "deep red", name: "=?UTF-8?B?w6k=?=" },
    };
    await put("headers", Body, said);
    expect(await get("headers")).toMatchObject({ ...said, body: Body });
  });

  test("odd keys are all different objects", async () => {
    const { put, get, keys, s3 } = open();
    const all = ODD_KEYS.map((key) => `odd/${key}`);
    for (const key of all) await put(key);
    for (const key of all) expect((await get(key)).text).toBe(key);
    expect((await keys("odd/")).sort()).toEqual(all.toSorted());
    const { Deleted } = await s3.deleteObjects({ Delete: { Objects: all.map((Key) => ({ Key })) } });
    expect(Deleted).toHaveLength(all.length);
    expect(await keys("odd/")).toEqual([]);
  });

  test("a missing object is 404, and deleting it succeeds", async () => {
    const { get, s3 } = open();
    expect(await refusal(get("absent"))).toBe("404 NoSuchKey");
    expect(await refusal(s3.headObject({ Key: "absent" }))).toBe("404 NotFound");
    expect(await refusal(s3.deleteObject({ Key: "absent" }))).toBe("succeeded");
  });

  test("ranges are clamped, counted from the end, or refused", async () => {
    const { put, get } = open();
    await put("range", "0123456789");
    await put("range-empty", bytes(0));
    expect(await get("range", { Range: "bytes=2-4" })).toMatchObject({ text: "234", ContentRange: "bytes 2-4/10" });
    expect(await get("range", { Range: "bytes=8-99" })).toMatchObject({ text: "89", ContentRange: "bytes 8-9/10" });
    expect((await get("range", { Range: "bytes=-3" })).text).toBe("789");
    expect((await get("range", { Range: "bytes=-50" })).text).toBe("0123456789");
    expect(await refusal(get("range", { Range: "bytes=10-" }))).toBe("416 InvalidRange");
    expect(await refusal(get("range", { Range: "bytes=-0" }))).toBe("416 InvalidRange");
    expect(await refusal(get("range-empty", { Range: "bytes=0-" }))).toBe("416 InvalidRange");
  });

  test("a read honours its conditions", async () => {
    const { put, get } = open();
    const { ETag } = await put("read-if");
    expect(await refusal(get("read-if", { IfNoneMatch: ETag }))).toMatch(/^304/);
    expect(await refusal(get("read-if", { IfMatch: '"other"' }))).toBe("412 PreconditionFailed");
    expect((await get("read-if", { IfMatch: ETag })).text).toBe("read-if");
  });

  test("a write and a delete honour their conditions", async () => {
    const { put, get, s3 } = open();
    const Key = "write-if";
    expect(await refusal(put(Key, "0", { IfMatch: '"other"' }))).toBe("404 NoSuchKey");
    const first = await put(Key, "1", { IfNoneMatch: "*" });
    expect(await refusal(put(Key, "2", { IfNoneMatch: "*" }))).toBe("412 PreconditionFailed");
    const second = await put(Key, "3", { IfMatch: first.ETag });
    expect(await refusal(put(Key, "4", { IfMatch: first.ETag }))).toBe("412 PreconditionFailed");
    expect(await refusal(s3.deleteObject({ Key, IfMatch: first.ETag }))).toBe("412 PreconditionFailed");
    expect((await get(Key)).text).toBe("3");
    await s3.deleteObject({ Key, IfMatch: second.ETag });
    for (const IfMatch of ["*", second.ETag]) {
      expect(await refusal(s3.deleteObject({ Key, IfMatch }))).toBe("412 PreconditionFailed");
    }
    expect(await refusal(get(Key))).toBe("404 NoSuchKey");
  });

  test("of many writers that each want to be the first, one wins", async () => {
    const { put, get } = open();
    const outcomes = await Promise.all([..."abcdef"].map((body) => refusal(put("lock", body, { IfNoneMatch: "*" }))));
    expect(outcomes.filter((outcome) => outcome === "succeeded")).toHaveLength(1);
    expect((await get("lock")).text).toBe("abcdef"[outcomes.indexOf("succeeded")]);
  });

  test.each([0, 100, 2 * MIB])("%i bytes with a wrong digest change nothing", async (size) => {
    const { put, get } = open();
    await put("digest", "before");
    for (const claim of [{ ChecksumCRC32: "AAAAAQ==" }, { ContentMD5: md5("other", "base64") }]) {
      expect(await refusal(put("digest", bytes(size, 1), claim))).toBe("400 BadDigest");
    }
    expect((await get("digest")).text).toBe("before");
  });

  test("a stream with its checksum in a trailer is stored without its framing", async () => {
    const [{ put, get }, data] = [open(), Buffer.from(bytes(MIB, 2))];
    await put("trailer", Readable.from([data.subarray(0, 700_000), data.subarray(700_000)]), { ContentLength: MIB });
    const read = await get("trailer", { ChecksumMode: "ENABLED" });
    expect([md5(read.body), read.ContentEncoding, read.ChecksumCRC32]).toEqual([md5(data), undefined, crc32Of(data)]);
  });

  test.each([10, 5 * MIB, 11 * MIB])("a form uploads %i bytes without saying how many", async (size) => {
    const [{ client, name, get }, data] = [open(), bytes(size, 3)];
    const { url, fields } = await createPresignedPost(client, { Bucket: name, Key: "form" });
    const body = new FormData();
    for (const [field, value] of Object.entries(fields)) body.append(field, value);
    body.append("file", new Blob([data]));
    expect((await fetch(url, { method: "POST", body })).status).toBe(204);
    expect(md5((await get("form")).body)).toBe(md5(data));
  });

  test("tags are stored, replaced and removed, and the object stays", async () => {
    const { put, get, s3 } = open();
    const Key = "tagged";
    const tags = async () => (await s3.getObjectTagging({ Key })).TagSet;
    await put(Key, "body", { Tagging: "a%20b=c%2Bd&e=f" });
    expect(await tags()).toEqual([
      { Key: "a b", Value: "c+d" },
      { Key: "e", Value: "f" },
    ]);
    expect((await get(Key)).TagCount).toBe(2);
    await s3.putObjectTagging({ Key, Tagging: { TagSet: [{ Key: "x", Value: "é" }] } });
    expect(await tags()).toEqual([{ Key: "x", Value: "é" }]);
    await s3.deleteObjectTagging({ Key });
    expect(await tags()).toEqual([]);
    expect((await get(Key)).text).toBe("body");
    expect(await refusal(s3.deleteObjectTagging({ Key: "absent" }))).toBe("404 NoSuchKey");
  });
}
