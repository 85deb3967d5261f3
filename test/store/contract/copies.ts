import { expect, test } from "vitest";
import { refusal } from "./bucket.ts";

export function copyContract(open) {
  const source = (key) => `${open().name}/${encodeURIComponent(key)}`;
  const tagsOf = async (Key) => (await open().s3.getObjectTagging({ Key })).TagSet;

  test("a copy has its source's bytes, metadata, tags and checksum", async () => {
    const { put, get, s3 } = open();
    const said = { ContentType: "text/css", Metadata: { a: "1" } };
    const { ETag, ChecksumCRC32 } = await put("copy/a+b c?", "body", { ...said, Tagging: "k=v" });
    const { CopyObjectResult } = await s3.copyObject({ Key: "copy/same", CopySource: source("copy/a+b c?") });
    expect(CopyObjectResult).toMatchObject({ ETag, ChecksumCRC32 });
    expect(await get("copy/same", { ChecksumMode: "ENABLED" })).toMatchObject({ ...said, text: "body", ChecksumCRC32 });
    expect(await tagsOf("copy/same")).toEqual([{ Key: "k", Value: "v" }]);
  });

  test("a copy can replace the metadata, in place too", async () => {
    const { put, get, s3 } = open();
    await put("copy/meta", "body", { ContentType: "text/css", CacheControl: "no-cache", Metadata: { a: "1" } });
    const said = { ContentType: "text/html", Metadata: { b: "2" } };
    await s3.copyObject({ Key: "copy/meta", CopySource: source("copy/meta"), MetadataDirective: "REPLACE", ...said });
    const { ContentType, Metadata, CacheControl, text } = await get("copy/meta");
    expect({ ContentType, Metadata, CacheControl, text }).toEqual({ ...said, CacheControl: undefined, text: "body" });
  });

  test("a copy can replace the tags, or drop them", async () => {
    const { put, s3 } = open();
    await put("copy/tags", "body", { Tagging: "k=v" });
    const copy = { CopySource: source("copy/tags"), TaggingDirective: "REPLACE" };
    await s3.copyObject({ ...copy, Key: "copy/retagged", Tagging: "n=m" });
    await s3.copyObject({ ...copy, Key: "copy/untagged" });
    expect([await tagsOf("copy/retagged"), await tagsOf("copy/untagged")]).toEqual([[{ Key: "n", Value: "m" }], []]);
  });

  test("a copy can have a checksum of another kind", async () => {
    const { put, s3 } = open();
    await put("copy/sum", "abc");
    await s3.copyObject({ Key: "copy/sha", CopySource: source("copy/sum"), ChecksumAlgorithm: "SHA1" });
    const { ChecksumSHA1 } = await s3.headObject({ Key: "copy/sha", ChecksumMode: "ENABLED" });
    expect(ChecksumSHA1).toBe("qZk+NkcGgWq6PiVxeFDCbJzQ2J0=");
  });

  test("a copy honours the conditions on both of its ends", async () => {
    const { put, get, s3 } = open();
    await Promise.all([put("copy/from"), put("copy/to")]);
    const copy = (more) => refusal(s3.copyObject({ Key: "copy/to", CopySource: source("copy/from"), ...more }));
    expect(await copy({ IfNoneMatch: "*" })).toBe("412 PreconditionFailed");
    expect(await copy({ CopySourceIfMatch: '"other"' })).toBe("412 PreconditionFailed");
    expect(await copy({ CopySource: source("copy/absent") })).toBe("404 NoSuchKey");
    expect((await get("copy/to")).text).toBe("copy/to");
  });

  test("objects are copied to and from a native bucket", async () => {
    const { put, get, s3 } = open();
    await s3.createBucket({ Bucket: "neighbour" });
    await put("copy/out", "round trip", { Metadata: { a: "1" } });
    await s3.copyObject({ Bucket: "neighbour", Key: "there", CopySource: source("copy/out") });
    await s3.copyObject({ Key: "copy/back", CopySource: "neighbour/there" });
    expect(await get("copy/back")).toMatchObject({ text: "round trip", Metadata: { a: "1" } });
  });

  test("a rename moves an object, unless its condition fails", async () => {
    const { put, get, keys, s3 } = open();
    await Promise.all([put("rename/old", "body", { Metadata: { a: "1" } }), put("rename/taken")]);
    const rename = (Key) =>
      s3.renameObject({ Key, RenameSource: `/${source("rename/old")}`, DestinationIfNoneMatch: "*" });
    expect(await refusal(rename("rename/taken"))).toBe("412 PreconditionFailed");
    await rename("rename/new");
    expect(await keys("rename/")).toEqual(["rename/new", "rename/taken"]);
    expect(await get("rename/new")).toMatchObject({ text: "body", Metadata: { a: "1" } });
  });
}
