import { createHash } from "node:crypto";
import { Upload } from "@aws-sdk/lib-storage";
import { describe, expect, test } from "vitest";
import { bytes, eventually } from "../../support/index.ts";
import { md5, outcome, useS3 } from "./fixture.ts";

const MIB = 1024 * 1024;
const SMALL = { MIN_PART_BYTES: 1000, SEGMENT_BYTES: 8192, TRASH_SECONDS: 0 };
const t = useS3({ vars: SMALL });

async function begin(input = {}) {
  const target = { Bucket: t.Bucket, Key: "k" };
  const upload = { ...target, UploadId: (await t.s3.createMultipartUpload({ ...target, ...input })).UploadId };
  return {
    upload,
    async part(PartNumber: number, Body: Uint8Array, extra = {}) {
      const { $metadata, ...part } = await t.s3.uploadPart({ ...upload, PartNumber, Body, ...extra });
      return { PartNumber, ...part };
    },
    complete: (Parts, extra = {}) => t.s3.completeMultipartUpload({ ...upload, MultipartUpload: { Parts }, ...extra }),
  };
}

async function newPieces() {
  const before = new Set(await t.pieces());
  return async () => (await t.pieces()).filter((piece) => !before.has(piece));
}

test("parts may be uneven, parallel and sparse, and each can be read by its place", async () => {
  const bodies = [bytes(20_000, 1), bytes(1000, 2), bytes(30_001, 3), bytes(1, 4)];
  const { part, complete } = await begin({ ContentType: "text/x-a", Metadata: { m: "1" } });
  const parts = await Promise.all([2, 5, 700, 10_000].map((number, index) => part(number, bodies[index])));
  expect(parts.map(({ ETag }) => ETag)).toEqual(bodies.map((body) => `"${md5(body)}"`));
  expect((await complete(parts)).ETag).toBe(`"${md5(Buffer.from(bodies.map((body) => md5(body)).join(""), "hex"))}-4"`);
  expect(md5(await t.read("k"))).toBe(md5(Buffer.concat(bodies)));
  expect(await t.head("k")).toMatchObject({ ContentType: "text/x-a", Metadata: { m: "1" }, ContentLength: 51_002 });
  expect((await t.head("k")).PartsCount).toBeUndefined();
  expect(await t.head("k", { PartNumber: 3 })).toMatchObject({
    PartsCount: 4,
    ContentLength: 30_001,
    ContentRange: "bytes 21000-51000/51002",
  });
  expect(md5(await t.read("k", { PartNumber: 3 }))).toBe(md5(bodies[2]));
  expect(await outcome(t.read("k", { PartNumber: 5 }))).toBe("400 InvalidPart");
  const { ObjectParts } = await t.s3.getObjectAttributes({
    Bucket: t.Bucket,
    Key: "k",
    ObjectAttributes: ["ObjectParts"],
    MaxParts: 2,
    PartNumberMarker: "1",
  });
  expect(ObjectParts).toMatchObject({
    TotalPartsCount: 4,
    IsTruncated: true,
    Parts: [
      { PartNumber: 2, Size: 1000 },
      { PartNumber: 3, Size: 30_001 },
    ],
  });
});

test("part 1 of a plain object is the whole of it, with no count of parts", async () => {
  await t.put("k", "whole");
  const reply = await t.signed("/k?partNumber=1");
  expect([reply.text, reply.headers["x-amz-mp-parts-count"]]).toEqual(["whole", undefined]);
  expect((await t.signed("/k?partNumber=2")).code).toBe("InvalidPart");
  expect((await t.signed("/k?partNumber=1", { headers: { range: "bytes=0-1" } })).code).toBe("InvalidRequest");
});

test("of one part sent many times at once, one sending counts whole, and the others' pieces go", async () => {
  const mine = await newPieces();
  const { upload, part, complete } = await begin();
  const bodies = Array.from({ length: 6 }, (_, seed) => bytes(3 * 8192, seed));
  await Promise.all([part(2, bytes(9000)), ...bodies.map((body) => part(1, body))]);
  const [first] = (await t.s3.listParts(upload)).Parts;
  await complete([{ PartNumber: 1, ETag: first.ETag }]);
  expect(`"${md5(await t.read("k"))}"`).toBe(first.ETag);
  await eventually(async () => expect(await mine()).toHaveLength(3));
});

test("a part that fails its digest does not replace the one before it", async () => {
  const { part, complete } = await begin();
  const good = await part(1, bytes(20_000, 1));
  expect(await outcome(part(1, bytes(20_000, 2), { ContentMD5: md5("other", "base64") }))).toBe("400 BadDigest");
  await complete([good]);
  expect(md5(await t.read("k"))).toBe(md5(bytes(20_000, 1)));
});

test("a wrong list is refused by its fault, and the upload can still be completed, and again", async () => {
  const { part, complete } = await begin();
  const [one, two, three] = [await part(1, bytes(1000)), await part(2, bytes(999)), await part(3, bytes(0))];
  expect(await outcome(complete([two, one]))).toBe("400 InvalidPartOrder");
  expect(await outcome(complete([one, one]))).toBe("400 InvalidPartOrder");
  expect(await outcome(complete([one, two, three]))).toBe("400 EntityTooSmall");
  expect(await outcome(complete([{ ...one, ETag: two.ETag }]))).toBe("400 InvalidPart");
  expect(await outcome(complete([{ ...one, PartNumber: 4 }]))).toBe("400 InvalidPart");
  expect(await outcome(complete([one], { MpuObjectSize: 5 }))).toBe("400 InvalidRequest");
  expect(await outcome(complete([one], { IfMatch: '"other"' }))).toBe("404 NoSuchKey");
  expect(await outcome(complete([]))).toBe("400 MalformedXML");
  const { ETag } = await complete([one, three]);
  await t.put("k", "newer");
  expect((await complete([one, three])).ETag).toBe(ETag);
  expect(await outcome(complete([one]))).toBe("404 NoSuchUpload");
  expect(await t.text("k")).toBe("newer");
});

test("when complete races abort there is one winner, and the object agrees with it", async () => {
  for (let round = 0; round < 10; round++) {
    const { upload, part, complete } = await begin();
    const parts = [await part(1, bytes(9000, round))];
    const calls = [() => complete(parts), () => t.s3.abortMultipartUpload(upload)];
    const outcomes = await Promise.all((round % 2 ? calls.toReversed() : calls).map((call) => outcome(call())));
    expect(outcomes.toSorted()).toEqual(["404 NoSuchUpload", "ok"]);
    if (outcomes[round % 2] === "ok") expect(md5(await t.read("k"))).toBe(md5(bytes(9000, round)));
    else expect(await t.keys()).toEqual([]);
    await t.s3.deleteObject({ Bucket: t.Bucket, Key: "k" });
  }
});

test("an upload answers only under its own key, and an abort frees its pieces", async () => {
  const { upload, part } = await begin();
  const mine = await newPieces();
  await part(1, bytes(20_000));
  expect(await outcome(part(2, bytes(10), { Key: "other" }))).toBe("404 NoSuchUpload");
  expect(await outcome(part(10_001, bytes(10)))).toBe("400 InvalidArgument");
  await t.s3.abortMultipartUpload(upload);
  expect(await outcome(part(2, bytes(10)))).toBe("404 NoSuchUpload");
  await eventually(async () => expect(await mine()).toEqual([]));
});

test("a part is copied from a range, counted from zero and inclusive", async () => {
  const data = bytes(30_000);
  await t.put("source", data);
  const { upload, complete } = await begin();
  const copy = (CopySourceRange) =>
    t.s3.uploadPartCopy({ ...upload, PartNumber: 1, CopySource: `${t.Bucket}/source`, CopySourceRange });
  expect([await outcome(copy("bytes=0-30000")), await outcome(copy("bytes=5-"))]).toEqual([
    "416 InvalidRange",
    "400 InvalidArgument",
  ]);
  const { ETag } = (await copy("bytes=100-20099")).CopyPartResult;
  await complete([{ PartNumber: 1, ETag }]);
  expect([ETag, md5(await t.read("k"))]).toEqual([
    `"${md5(data.subarray(100, 20_100))}"`,
    md5(data.subarray(100, 20_100)),
  ]);
});

test("uploads and parts are listed in order and in pages", async () => {
  const uploads = [await begin(), await begin(), await begin({ Key: "dir/a" })];
  const first = await t.s3.listMultipartUploads({ Bucket: t.Bucket, Delimiter: "/", MaxUploads: 2 });
  expect(first).toMatchObject({
    CommonPrefixes: [{ Prefix: "dir/" }],
    Uploads: [{ UploadId: uploads[0].upload.UploadId }],
    IsTruncated: true,
  });
  const second = await t.s3.listMultipartUploads({
    Bucket: t.Bucket,
    KeyMarker: first.NextKeyMarker,
    UploadIdMarker: first.NextUploadIdMarker,
  });
  expect(second.Uploads).toMatchObject([{ UploadId: uploads[1].upload.UploadId }]);
  for (const number of [9, 3, 5]) await uploads[0].part(number, bytes(number));
  const page = await t.s3.listParts({ ...uploads[0].upload, MaxParts: 1, PartNumberMarker: "3" });
  expect(page).toMatchObject({ Parts: [{ PartNumber: 5, Size: 5 }], IsTruncated: true, NextPartNumberMarker: "5" });
});

describe("checksums", () => {
  const bodies = [bytes(9001, 1), bytes(20_000, 2), bytes(7, 3)];

  test.each(["CRC32", "CRC32C", "CRC64NVME"])(
    "a full-object %s is that of the bytes in one piece",
    async (ChecksumAlgorithm) => {
      const field = `Checksum${ChecksumAlgorithm}`;
      const whole = (await t.put("whole", Buffer.concat(bodies), { ChecksumAlgorithm }))[field];
      const { part, complete } = await begin({ ChecksumAlgorithm, ChecksumType: "FULL_OBJECT" });
      const parts = await Promise.all(bodies.map((body, index) => part(index + 1, body, { ChecksumAlgorithm })));
      expect(await outcome(complete(parts, { [field]: parts[0][field] }))).toBe("400 BadDigest");
      expect(await complete(parts, { [field]: whole })).toMatchObject({ [field]: whole, ChecksumType: "FULL_OBJECT" });
    },
  );

  test("a SHA that is first named at completion is composite too", async () => {
    const { part, complete } = await begin();
    const only = await part(1, bodies[0], { ChecksumAlgorithm: "SHA256" });
    const ChecksumSHA256 = createHash("sha256").update(only.ChecksumSHA256, "base64").digest("base64");
    expect(await complete([only], { ChecksumSHA256 })).toMatchObject({ ChecksumType: "COMPOSITE" });
  });

  test("a composite SHA-256 is that of the parts' digests", async () => {
    const digest = (data: Uint8Array) => createHash("sha256").update(data).digest();
    const { part, complete } = await begin({ ChecksumAlgorithm: "SHA256" });
    expect(await outcome(part(1, bodies[0], { ChecksumAlgorithm: "SHA1" }))).toBe("400 InvalidRequest");
    const parts = await Promise.all(
      bodies.map((body, index) => part(index + 1, body, { ChecksumAlgorithm: "SHA256" })),
    );
    await complete(parts);
    const ChecksumSHA256 = `${digest(Buffer.concat(bodies.map(digest))).toString("base64")}-3`;
    expect(await t.head("k", { ChecksumMode: "ENABLED" })).toMatchObject({ ChecksumSHA256, ChecksumType: "COMPOSITE" });
  });
});

test("an upload outlives a restart, and one that is abandoned expires", async () => {
  const kept = await begin();
  const parts = [await kept.part(1, bytes(9000))];
  await t.server.restart({ vars: { ...SMALL, UPLOAD_EXPIRY_SECONDS: 3 } });
  await kept.complete(parts);
  expect(md5(await t.read("k"))).toBe(md5(bytes(9000)));
  const mine = await newPieces();
  await outcome((await begin()).part(1, bytes(9000)));
  await eventually(async () => expect((await t.s3.listMultipartUploads({ Bucket: t.Bucket })).Uploads).toBeUndefined());
  await eventually(async () => expect(await mine()).toEqual([]));
});

test("with default settings, parts of 5 MiB, 6 MiB and 1 byte make an object, as does the SDK's uploader", async () => {
  await t.server.restart({ vars: {} });
  const { part, complete } = await begin();
  const data = bytes(11 * MIB + 1);
  await complete(
    await Promise.all(
      [[0, 5 * MIB], [5 * MIB, 11 * MIB], [11 * MIB]].map((ends, index) => part(index + 1, data.subarray(...ends))),
    ),
  );
  expect(md5(await t.read("k"))).toBe(md5(data));
  const { ETag } = await new Upload({ client: t.s3, params: { Bucket: t.Bucket, Key: "managed", Body: data } }).done();
  expect([ETag.endsWith('-3"'), md5(await t.read("managed"))]).toEqual([true, md5(data)]);
});
