import { expect, test } from "vitest";
import { bytes } from "../../support/index.ts";
import { MIB, md5, refusal } from "./bucket.ts";
import { crc32Of } from "./objects.ts";

export function multipartContract(open, { needsEveryPart = false }) {
  const [first, second, last] = [bytes(5 * MIB, 1), bytes(5 * MIB + 7, 2), bytes(9, 3)];
  const whole = Buffer.concat([first, second, last]);

  test("uneven parts, with gaps in their numbers, make an object that can be read by part", async () => {
    const { upload, get, s3 } = open();
    const Key = "parts/a b+c";
    const said = { ContentType: "video/mp4", Metadata: { a: "1" } };
    const { ref, Parts, complete } = await upload(
      Key,
      { 2: first, 5: second, 9: last },
      { ...said, ChecksumAlgorithm: "CRC32" },
    );
    expect(Parts.map(({ ETag }) => ETag)).toEqual([first, second, last].map((part) => `"${md5(part)}"`));
    expect((await s3.listParts(ref)).Parts.map(({ Size }) => Size)).toEqual([first.length, second.length, 9]);
    expect((await s3.listMultipartUploads({ Prefix: Key })).Uploads).toMatchObject([ref]);
    expect(await refusal(get(Key))).toBe("404 NoSuchKey");

    const { ETag, ChecksumCRC32 } = await complete();
    expect(ETag).toBe(`"${md5(Buffer.from([first, second, last].map((part) => md5(part)).join(""), "hex"))}-3"`);
    expect((await complete()).ETag).toBe(ETag);
    expect((await s3.listMultipartUploads({ Prefix: Key })).Uploads).toBeUndefined();
    const read = await get(Key, { ChecksumMode: "ENABLED" });
    expect(read).toMatchObject({ ...said, ETag, ChecksumCRC32 });
    expect(md5(read.body)).toBe(md5(whole));

    const part = await get(Key, { PartNumber: 2, ChecksumMode: "ENABLED" });
    expect([md5(part.body), part.PartsCount, part.ChecksumCRC32]).toEqual([md5(second), 3, crc32Of(second)]);
    expect((await s3.headObject({ Key, PartNumber: 3 })).ContentLength).toBe(9);
    expect(await refusal(get(Key, { PartNumber: 4 }))).toBe("400 InvalidPart");
    const { ObjectParts } = await s3.getObjectAttributes({ Key, ObjectAttributes: ["ObjectParts"] });
    expect(ObjectParts.Parts.map(({ Size }) => Size)).toEqual([first.length, second.length, 9]);

    await s3.copyObject({ Key: "parts/copy", CopySource: `${open().name}/${encodeURIComponent(Key)}` });
    expect(md5((await get("parts/copy", { PartNumber: 2 })).body)).toBe(md5(second));
  });

  test("a full-object checksum is worked out from the parts, and a wrong one completes nothing", async () => {
    const { upload, get } = open();
    const scheme = { ChecksumAlgorithm: "CRC32", ChecksumType: "FULL_OBJECT" };
    const { complete } = await upload("parts/full", { 1: first, 2: last }, scheme);
    expect(await refusal(complete({ ChecksumCRC32: "AAAAAQ==" }))).toBe("400 BadDigest");
    expect(await refusal(get("parts/full"))).toBe("404 NoSuchKey");
    await complete();
    expect((await get("parts/full", { ChecksumMode: "ENABLED" })).ChecksumCRC32).toBe(
      crc32Of(Buffer.concat([first, last])),
    );
  });

  test("a part sent again replaces the first, unless its digest is wrong", async () => {
    const { upload, get, s3 } = open();
    const { ref, Parts, complete } = await upload("parts/again", { 1: "old" });
    Parts[0].ETag = (await s3.uploadPart({ ...ref, PartNumber: 1, Body: "new" })).ETag;
    const bad = s3.uploadPart({ ...ref, PartNumber: 1, Body: first, ChecksumCRC32: "AAAAAQ==" });
    expect(await refusal(bad)).toBe("400 BadDigest");
    await complete();
    expect((await get("parts/again")).text).toBe("new");
  });

  test("a completion is refused for a small part or a wrong one, and may leave a part out", async () => {
    const { upload, put, get } = open();
    await put("parts/bad", "before");
    const { Parts, complete } = await upload("parts/bad", { 1: "a", 2: "b" });
    const only = (part) => refusal(complete({ MultipartUpload: { Parts: [part] } }));
    expect(await refusal(complete())).toBe("400 EntityTooSmall");
    expect(await only({ ...Parts[0], PartNumber: 2 })).toBe("400 InvalidPart");
    expect((await get("parts/bad")).text).toBe("before");
    const outcome = [await only(Parts[1]), (await get("parts/bad")).text];
    expect(outcome).toEqual(needsEveryPart ? ["400 InvalidPart", "before"] : ["succeeded", "b"]);
  });

  test("a completion honours its conditions", async () => {
    const { upload, put, get } = open();
    const { ETag } = await put("parts/if", "before");
    const { complete } = await upload("parts/if", { 1: "after" });
    expect(await refusal(complete({ IfNoneMatch: "*" }))).toBe("412 PreconditionFailed");
    expect((await get("parts/if")).text).toBe("before");
    await complete({ IfMatch: ETag });
    expect((await get("parts/if")).text).toBe("after");
  });

  test("an aborted upload is gone", async () => {
    const { upload, s3 } = open();
    const { ref, complete } = await upload("parts/abort", { 1: "a" });
    await s3.abortMultipartUpload(ref);
    expect(await refusal(complete())).toBe("404 NoSuchUpload");
    expect(await refusal(s3.uploadPart({ ...ref, PartNumber: 1, Body: "a" }))).toBe("404 NoSuchUpload");
  });

  test("a part can be copied from a range of an object, whose one part is all of it", async () => {
    const { upload, put, get, s3, name } = open();
    await put("parts/source", "0123456789");
    const { ref, Parts, complete } = await upload("parts/copied", {});
    const from = { CopySource: `${name}/parts/source`, CopySourceRange: "bytes=2-5" };
    Parts.push({
      PartNumber: 1,
      ETag: (await s3.uploadPartCopy({ ...ref, ...from, PartNumber: 1 })).CopyPartResult.ETag,
    });
    await complete();
    expect((await get("parts/copied")).text).toBe("2345");
    expect((await get("parts/source", { PartNumber: 1 })).text).toBe("0123456789");
    expect(await refusal(get("parts/source", { PartNumber: 2 }))).toBe("400 InvalidPart");
  });
}
