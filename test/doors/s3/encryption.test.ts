import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { describe, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { siteZone } from "../../release/project.ts";
import { bytes, rawRequest, selvedge, tempDir } from "../../support/index.ts";
import { callApi, md5, outcome, useS3 } from "./fixture.ts";

const SEGMENT = 65_536;
const t = useS3({ vars: { SEGMENT_BYTES: SEGMENT, MIN_PART_BYTES: 1000 }, quiet: true });

function keyOf(seed: number) {
  const key = Buffer.from(bytes(32, seed));
  return {
    SSECustomerAlgorithm: "AES256",
    SSECustomerKey: key.toString("base64"),
    SSECustomerKeyMD5: md5(key, "base64"),
  };
}
const [KEY, OTHER] = [keyOf(9001), keyOf(9002)];
const ECHO = { SSECustomerAlgorithm: "AES256", SSECustomerKeyMD5: KEY.SSECustomerKeyMD5 };
const asSource = (key) => Object.fromEntries(Object.entries(key).map(([name, value]) => [`CopySource${name}`, value]));
const headersOf = (key) => ({
  "x-amz-server-side-encryption-customer-algorithm": key.SSECustomerAlgorithm,
  "x-amz-server-side-encryption-customer-key": key.SSECustomerKey,
  "x-amz-server-side-encryption-customer-key-md5": key.SSECustomerKeyMD5,
});
const crcOf = (data) => Buffer.from(crc32(data).toString(16).padStart(8, "0"), "hex").toString("base64");
const copy = (Key: string, from: string, input = {}) =>
  t.s3.copyObject({ Bucket: t.Bucket, Key, CopySource: `${t.Bucket}/${from}`, ...input });

async function beginUpload(input = {}) {
  const target = { Bucket: t.Bucket, Key: "k" };
  const ref = { ...target, UploadId: (await t.s3.createMultipartUpload({ ...target, ...input })).UploadId };
  const Parts = [];
  return {
    ref,
    async send(PartNumber: number, Body, key = KEY) {
      const { ETag, ChecksumCRC32 } = await t.s3.uploadPart({ ...ref, PartNumber, Body, ...key });
      Parts.push({ PartNumber, ETag, ChecksumCRC32 });
    },
    Parts,
    complete: (more = {}) => t.s3.completeMultipartUpload({ ...ref, MultipartUpload: { Parts }, ...more }),
  };
}

describe("with a customer's key", () => {
  test.each([0, 13, 4096, 65_536, 200_000])("%d bytes come back, and have their own size everywhere", async (size) => {
    const body = bytes(size, size);
    const put = await t.put("k", body, { ...KEY, ContentMD5: md5(body, "base64") });
    expect(put).toMatchObject({ ...ECHO, ChecksumCRC32: crcOf(body) });
    expect(put.ETag).not.toContain(md5(body));
    expect(md5(await t.read("k", KEY))).toBe(md5(body));
    const head = await t.head("k", { ...KEY, ChecksumMode: "ENABLED" });
    expect(head).toMatchObject({ ...ECHO, ContentLength: size, ETag: put.ETag, ChecksumCRC32: crcOf(body) });
    expect((await t.s3.listObjectsV2({ Bucket: t.Bucket })).Contents).toMatchObject([{ Size: size, ETag: put.ETag }]);
  });

  test("a read needs the right key, and a plain object takes none", async () => {
    await Promise.all([t.put("k", "secret", KEY), t.put("plain")]);
    expect(await outcome(t.read("k"))).toBe("400 InvalidRequest");
    expect(await outcome(t.head("k"))).toMatch(/^400/);
    expect(await outcome(t.read("k", OTHER))).toBe("400 InvalidArgument");
    expect(await outcome(t.read("plain", KEY))).toBe("400 InvalidRequest");
    expect(await outcome(copy("stolen", "k"))).toBe("400 InvalidRequest");
  });

  test.each([
    [{ "x-amz-server-side-encryption-customer-key-md5": OTHER.SSECustomerKeyMD5 }, "InvalidArgument"],
    [{ "x-amz-server-side-encryption-customer-key": "c2hvcnQ=" }, "InvalidArgument"],
    [{ "x-amz-server-side-encryption-customer-algorithm": "DES" }, "InvalidEncryptionAlgorithmError"],
    [{ "x-amz-server-side-encryption": "AES256" }, "InvalidArgument"],
    [{ "content-md5": md5("other", "base64") }, "BadDigest"],
    [{ "x-amz-checksum-crc32": crcOf("other") }, "BadDigest"],
  ])("a write with %j stores nothing, and its error does not repeat the key", async (change, code) => {
    const reply = await t.signed("/k", {
      method: "PUT",
      body: bytes(20_000),
      headers: { ...headersOf(KEY), ...change },
    });
    expect(reply.code).toBe(code);
    expect(reply.text).not.toContain(KEY.SSECustomerKey);
    expect(await t.keys()).toEqual([]);
  });

  test("parts may be uneven and sparse, and are read by range and by number", async () => {
    const whole = Buffer.from(bytes(210_010));
    const upload = await beginUpload({ ...KEY, ChecksumAlgorithm: "CRC32", ChecksumType: "FULL_OBJECT" });
    expect(await outcome(upload.send(1, "plain", {}))).toBe("400 InvalidRequest");
    expect(await outcome(upload.send(1, "wrong", OTHER))).toBe("400 InvalidArgument");
    await upload.send(2, whole.subarray(0, 70_000));
    await upload.send(5, whole.subarray(70_000, 210_000));
    await upload.send(6, whole.subarray(210_000));
    const listed = async (key = {}) => (await t.s3.listParts({ ...upload.ref, ...key })).Parts.at(-1);
    expect(await listed(KEY)).toMatchObject({ Size: 10, ChecksumCRC32: crcOf(whole.subarray(210_000)) });
    expect((await listed()).ChecksumCRC32).toBeUndefined();
    expect(await outcome(upload.complete())).toBe("400 InvalidRequest");
    expect(await outcome(upload.complete({ ...KEY, ChecksumCRC32: crcOf("other") }))).toBe("400 BadDigest");
    const done = await upload.complete({ ...KEY, ChecksumCRC32: crcOf(whole), MpuObjectSize: whole.length });
    expect(done.ChecksumCRC32).toBe(crcOf(whole));

    expect(md5(await t.read("k", KEY))).toBe(md5(whole));
    expect(md5(await t.read("k", { ...KEY, PartNumber: 2 }))).toBe(md5(whole.subarray(70_000, 210_000)));
    for (const [first, last] of [
      [0, 0],
      [65_530, 70_005],
      [209_999, 210_009],
    ]) {
      expect(await t.read("k", { ...KEY, Range: `bytes=${first}-${last}` })).toEqual(whole.subarray(first, last + 1));
    }
    const input = { Bucket: t.Bucket, Key: "k", ObjectAttributes: ["ObjectParts"], ...KEY };
    const { Parts } = (await t.s3.getObjectAttributes(input)).ObjectParts;
    expect(Parts[0]).toEqual({ PartNumber: 1, Size: 70_000, ChecksumCRC32: crcOf(whole.subarray(0, 70_000)) });
  });

  test("an upload without a checksum is completed without the key, and takes copied parts", async () => {
    await t.put("source", "0123456789", OTHER);
    const upload = await beginUpload(KEY);
    await upload.send(1, "a".repeat(1000));
    expect(upload.Parts[0].ETag).not.toContain(md5("a".repeat(1000)));
    // A retry that lands late must not invalidate the ETag that the client has.
    await t.s3.uploadPart({ ...upload.ref, PartNumber: 1, Body: "a".repeat(1000), ...KEY });
    const source = { CopySource: `${t.Bucket}/source`, CopySourceRange: "bytes=2-4", ...asSource(OTHER) };
    const { CopyPartResult } = await t.s3.uploadPartCopy({ ...upload.ref, PartNumber: 2, ...source, ...KEY });
    upload.Parts.push({ PartNumber: 2, ETag: CopyPartResult.ETag });
    await upload.complete();
    expect(await t.text("k", KEY)).toBe(`${"a".repeat(1000)}234`);
  });

  test("a key for one part of a plain upload is refused", async () => {
    expect(await outcome((await beginUpload()).send(1, "secret"))).toBe("400 InvalidRequest");
  });

  test("copies encrypt, change the key and decrypt, onto the same name too", async () => {
    const body = bytes(100_000);
    await t.put("k", body);
    expect(await copy("k", "k", KEY)).toMatchObject({ ...ECHO, CopyObjectResult: { ChecksumCRC32: crcOf(body) } });
    await copy("k", "k", { ...asSource(KEY), ...OTHER });
    expect(await outcome(t.read("k", KEY))).toBe("400 InvalidArgument");
    expect((await copy("plain", "k", asSource(OTHER))).CopyObjectResult.ETag).toBe(`"${md5(body)}"`);
    expect(md5(await t.read("plain"))).toBe(md5(body));
  });

  test("tags, ACLs and a rename need no key", async () => {
    await t.put("k", "secret", { ...KEY, Tagging: "a=b" });
    expect((await t.s3.getObjectTagging({ Bucket: t.Bucket, Key: "k" })).TagSet).toHaveLength(1);
    expect(await outcome(t.s3.getObjectAcl({ Bucket: t.Bucket, Key: "k" }))).toBe("ok");
    await t.s3.renameObject({ Bucket: t.Bucket, Key: "new", RenameSource: `/${t.Bucket}/k` });
    expect(await t.text("new", KEY)).toBe("secret");
  });

  test("a form encrypts its file", async () => {
    const { url, fields } = await createPresignedPost(t.s3, { Bucket: t.Bucket, Key: "k", Fields: headersOf(KEY) });
    const body = new FormData();
    for (const [name, value] of Object.entries({ ...fields, file: new File([bytes(150_000)], "f") }))
      body.set(name, value);
    expect((await fetch(url, { method: "POST", body })).status).toBe(204);
    expect(md5(await t.read("k", KEY))).toBe(md5(bytes(150_000)));
  });

  test("the data folder and the log hold no plain bytes, no digest of them and no key", async () => {
    const [small, large] = ["small-secret-text", "large-secret-text".repeat(9000)];
    await t.put("control", "plain-control-text");
    for (const body of [small, large]) {
      await t.put(body.slice(0, 5), body, KEY);
      for (const _ of [1, 2]) expect(await t.text(body.slice(0, 5), KEY)).toBe(body);
    }
    const files = readdirSync(t.server.data, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
    const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name)));
    const holds = (text) => stored.some((file) => file.includes(text)) || t.server.log.join().includes(text);
    expect(holds("plain-control-text")).toBe(true);
    const key = [KEY.SSECustomerKey, KEY.SSECustomerKeyMD5, Buffer.from(KEY.SSECustomerKey, "base64")];
    expect(["-secret-text", md5(small), crcOf(small), crcOf(large), ...key].filter(holds)).toEqual([]);
  });

  test("a link and a site say why they cannot serve the object, even after its owner has read it", async () => {
    await t.put("k", "secret", KEY);
    await t.read("k", KEY);
    await outcome(t.read("k"));
    const { accessKeyId } = await new Client(t.server.credentials).share(t.Bucket, "", { public: true });
    const refusal = { status: 400, text: expect.stringContaining("SSE-C") };
    for (const mode of ["raw", "s"]) {
      const reply = await rawRequest(t.server.endpoint, { path: `/${mode}/${accessKeyId}/${t.Bucket}/k` });
      expect(reply).toMatchObject(refusal);
    }
    const host = "private.example.test";
    writeFileSync(t.server.zoneFile, siteZone(host, t.Bucket, accessKeyId));
    expect(await rawRequest(t.server.endpoint, { host, path: "/k" })).toMatchObject(refusal);
  });

  test("a backup is made without the key, and repairs a lost piece", async () => {
    const before = new Set(await t.pieces());
    await t.put("k", bytes(100_000), KEY);
    const folder = join(tempDir(), "backup");
    (await selvedge(t.server, ["backup", "create", folder, "--json"])).json();
    const r2 = await t.server.miniflare.getR2Bucket("PIECES");
    await r2.delete((await t.pieces()).filter((name) => !before.has(name)));
    (await selvedge(t.server, ["backup", "repair", folder, "--json"])).json();
    expect(md5(await t.read("k", KEY))).toBe(md5(bytes(100_000)));
  });

  test("fsck checks every piece without the key, and a changed piece fails a read", async () => {
    const before = new Set(await t.pieces());
    await Promise.all([t.put("inline", "secret", KEY), t.put("empty", "", KEY), t.put("k", bytes(SEGMENT), KEY)]);
    const fsck = async () =>
      JSON.parse((await selvedge(t.server, ["fsck", `s3://${t.Bucket}`, "--deep", "--json"])).stdout);
    expect(await fsck()).toMatchObject({ objects: 3, pieces: 2, damaged: [] });
    const r2 = await t.server.miniflare.getR2Bucket("PIECES");
    const piece = (await t.pieces()).find((name) => !before.has(name));
    await r2.put(piece, bytes((await r2.head(piece)).size));
    expect(await outcome(t.read("k", KEY))).toBe("500 DataLost");
    expect((await fsck()).damaged).toMatchObject([{ key: "k" }]);
  });
});

test("a mount refuses a customer's key, and passes SSE-S3 and a storage class to its origin", async () => {
  const { endpoint, accessKeyId, secretAccessKey, accessGrant } = t.server.credentials;
  const mount = { bucket: "mounted", originBucket: t.Bucket, endpoint, accessKeyId, secretAccessKey };
  await callApi(endpoint, "POST", "/v1/mounts", accessGrant, mount);
  const object = { Bucket: "mounted", Key: "k" };
  expect(await outcome(t.s3.putObject({ ...object, ...KEY, Body: "k" }))).toBe("501 NotImplemented");
  expect(await outcome(t.s3.createMultipartUpload({ ...object, ...KEY }))).toBe("501 NotImplemented");
  expect(await t.keys()).toEqual([]);
  const labels = { ServerSideEncryption: "AES256", StorageClass: "STANDARD_IA" };
  await t.s3.putObject({ ...object, ...labels, Body: "k" });
  expect([await t.head("k"), await t.s3.headObject(object)]).toMatchObject([labels, labels]);
  expect((await t.s3.listObjectsV2({ Bucket: "mounted" })).Contents).toMatchObject([{ StorageClass: "STANDARD_IA" }]);
});

describe("SSE-S3", () => {
  const AES = { ServerSideEncryption: "AES256" };
  const configure = (rule) =>
    t.s3.putBucketEncryption({ Bucket: t.Bucket, ServerSideEncryptionConfiguration: { Rules: [rule] } });

  test("is reported for an object that asked for it, whose ETag stays its MD5", async () => {
    expect(await t.put("k", "k", AES)).toMatchObject({ ...AES, ETag: `"${md5("k")}"` });
    expect(await t.head("k")).toMatchObject(AES);
    expect((await copy("plain", "k")).ServerSideEncryption).toBeUndefined();
    expect(await copy("plain", "plain", AES)).toMatchObject(AES);
  });

  test("can be a bucket's default, which a customer's key overrides", async () => {
    const get = () => t.s3.getBucketEncryption({ Bucket: t.Bucket });
    expect(await outcome(get())).toBe("404 ServerSideEncryptionConfigurationNotFoundError");
    const rule = { ApplyServerSideEncryptionByDefault: { SSEAlgorithm: "AES256" }, BucketKeyEnabled: true };
    await configure(rule);
    expect((await get()).ServerSideEncryptionConfiguration.Rules).toEqual([rule]);
    const upload = await beginUpload();
    await upload.send(1, "part", {});
    expect([await upload.complete(), await t.put("put"), await t.head("k")]).toMatchObject([AES, AES, AES]);
    expect((await t.put("own", "own", KEY)).ServerSideEncryption).toBeUndefined();
    await t.s3.deleteBucketEncryption({ Bucket: t.Bucket });
    expect((await t.put("put")).ServerSideEncryption).toBeUndefined();
  });

  test("a bucket can block SSE-C, and cannot ask for KMS", async () => {
    await configure({ BlockedEncryptionTypes: { EncryptionType: ["SSE-C"] } });
    expect(await outcome(t.put("k", "k", KEY))).toBe("403 AccessDenied");
    const kms = configure({ ApplyServerSideEncryptionByDefault: { SSEAlgorithm: "aws:kms" } });
    expect(await outcome(kms)).toBe("501 NotImplemented");
  });
});
