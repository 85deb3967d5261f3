import { describe, expect, test } from "vitest";
import { probe } from "../../support/index.ts";
import { outcome, s3For } from "./fixture.ts";
import { DENIED, usePolicies } from "./policy-fixture.ts";

const t = usePolicies();
const tagging = (Key: string, Value: string) => ({ Tagging: { TagSet: [{ Key, Value }] } });

describe("saving a policy", () => {
  test("it is given back as it was sent, until it is deleted", async () => {
    const { Bucket } = t;
    expect(await outcome(t.s3.getBucketPolicy({ Bucket }))).toBe("404 NoSuchBucketPolicy");
    const Policy = JSON.stringify({ Statement: t.allow("s3:GetObject", "/é/*") }, null, "\t");
    await t.s3.putBucketPolicy({ Bucket, Policy });
    expect((await t.s3.getBucketPolicy({ Bucket })).Policy).toBe(Policy);
    expect((await t.s3.getBucketPolicyStatus({ Bucket })).PolicyStatus).toEqual({ IsPublic: true });
    await t.s3.deleteBucketPolicy({ Bucket });
    expect(await outcome(t.s3.getBucketPolicy({ Bucket }))).toBe("404 NoSuchBucketPolicy");
    expect((await t.s3.getBucketPolicyStatus({ Bucket })).PolicyStatus).toEqual({ IsPublic: false });
  });

  test.each(["utf8", "utf16le"])("a file in %s with a byte-order mark and CRLF is read", async (encoding) => {
    const text = JSON.stringify({ Statement: t.allow("s3:ListBucket") }, null, 2).replaceAll("\n", "\r\n");
    expect((await t.signed("?policy", { method: "PUT", body: Buffer.from(`\uFEFF${text}`, encoding) })).status).toBe(
      204,
    );
    expect(await t.status("")).toBe(200);
  });

  test("one that is refused leaves the old one in force", async () => {
    await t.setPolicy(t.allow("s3:ListBucket"));
    await expect(t.setPolicy({ ...t.deny("s3:*"), Principal: { AWS: "123456789012" } })).rejects.toThrow(/share/);
    expect(await outcome(t.setPolicy({ ...t.deny("s3:*"), Sid: "x".repeat(21_000) }))).toBe("400 MalformedPolicy");
    expect(await t.status("")).toBe(200);
  });

  test("the owner cannot be locked out of it, and nobody else can be let in", async () => {
    const { Bucket } = t;
    await t.setPolicy(t.deny("*"));
    expect(await outcome(t.keys())).toBe(DENIED);
    expect(await outcome(t.s3.getBucketPolicy({ Bucket }))).toBe("ok");
    await t.setPolicy(t.allow("*"));
    for (const method of ["GET", "PUT", "DELETE"]) expect(await t.status("?policy", { method })).toBe(403);
    const writer = s3For(await t.keysFor({ allow: ["read", "write", "delete"] }));
    expect(await outcome(writer.deleteBucketPolicy({ Bucket }))).toBe(DENIED);
  });
});

describe("an Allow", () => {
  test("opens its action on its keys, and nothing else", async () => {
    await Promise.all([t.put("pub/a", "a", { Tagging: "a=b" }), t.put("pub2/a")]);
    await t.setPolicy(t.allow("s3:GetObject", "/pub/*"));
    expect((await t.anonymous("/pub/a")).text).toBe("a");
    expect(await t.status("/pub/a", { method: "HEAD" })).toBe(200);
    expect(await outcome(t.other.getObject({ Bucket: t.Bucket, Key: "pub/a" }))).toBe("ok");
    for (const path of [
      "/pub2/a",
      "/pub/absent",
      "?prefix=pub/",
      "/pub/a?tagging",
      "/pub/a?acl",
      "/pub/a?versionId=null",
    ]) {
      expect(await t.status(path), path).toBe(403);
    }
    for (const method of ["PUT", "DELETE"]) expect(await t.status("/pub/a", { method })).toBe(403);
  });

  test("of listing follows the prefix, and lets a visitor learn that a key there is absent", async () => {
    await t.setPolicy(t.allow("s3:ListBucket", "", { StringLike: { "s3:prefix": "pub/*" } }));
    const paths = ["?list-type=2&prefix=pub/", "?prefix=pu", "", "?versions&prefix=pub/", "/pub/absent", "/absent"];
    expect(await Promise.all(paths.map((path) => t.status(path)))).toEqual([200, 403, 403, 403, 404, 403]);
  });

  test("of writing takes forms and multipart uploads, but no ACL, tags or lock", async () => {
    await t.setPolicy(t.allow("s3:PutObject", "/in/*"));
    expect([await t.post({ key: "in/form" }), await t.post({ key: "out" })]).toEqual([204, 403]);
    const object = { Bucket: t.Bucket, Key: "in/parts" };
    const { UploadId } = await t.other.createMultipartUpload(object);
    const { ETag } = await t.other.uploadPart({ ...object, UploadId, PartNumber: 1, Body: "part" });
    await t.other.completeMultipartUpload({
      ...object,
      UploadId,
      MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] },
    });
    for (const more of [{ ACL: "public-read" }, { Tagging: "a=b" }, { ObjectLockLegalHoldStatus: "ON" }]) {
      expect(await outcome(t.other.putObject({ ...object, Body: "x", ...more }))).toBe(DENIED);
    }
    expect(await t.keys()).toEqual(["in/form", "in/parts"]);
  });

  test("of deleting is judged for each key of a batch", async () => {
    await Promise.all([t.put("tmp/a"), t.put("b")]);
    const batch = () =>
      t.other.deleteObjects({ Bucket: t.Bucket, Delete: { Objects: [{ Key: "tmp/a" }, { Key: "b" }] } });
    await t.setPolicy(t.allow("s3:GetObject"));
    expect(await outcome(batch())).toBe(DENIED);
    await t.setPolicy(t.allow("s3:DeleteObject", "/tmp/*"));
    expect(await batch()).toMatchObject({ Deleted: [{ Key: "tmp/a" }], Errors: [{ Key: "b", Code: "AccessDenied" }] });
  });

  test("by tag follows the object's tags as they change", async () => {
    await Promise.all([t.put("a", "a", { Tagging: "open=yes" }), t.put("b")]);
    const Condition = { StringEquals: { "s3:ExistingObjectTag/open": "yes" } };
    await t.setPolicy(t.allow("s3:Get*", undefined, Condition));
    const paths = ["/a", "/a?tagging", "/b", "/b?tagging", "/absent", "/absent?tagging", "?acl"];
    expect(await Promise.all(paths.map((path) => t.status(path)))).toEqual([200, 200, 403, 403, 403, 403, 403]);
    await t.s3.putObjectTagging({ Bucket: t.Bucket, Key: "a", ...tagging("open", "no") });
    expect(await t.status("/a")).toBe(403);
  });

  test("by address and referer reads the request", async () => {
    await t.put("k");
    const Condition = {
      IpAddress: { "aws:SourceIp": "127.0.0.0/8" },
      StringLike: { "aws:Referer": "https://a.example/*" },
    };
    await t.setPolicy(t.allow("s3:GetObject", "/*", Condition));
    const from = (referer: string) => t.status("/k", { headers: { referer } });
    expect([await from("https://a.example/page"), await from("https://b.example/")]).toEqual([200, 403]);
  });

  test("costs a read no call beyond the one for the object", async () => {
    await t.put("k");
    const { calls } = probe(t.server);
    const without = await calls((unsigned) => t.signed("/k", { unsigned }));
    await t.setPolicy(
      t.allow("s3:GetObject"),
      t.deny("s3:GetObject", "/*", { Null: { "s3:ExistingObjectTag/a": false } }),
    );
    expect(without).toHaveLength(1);
    expect(await calls((headers) => t.anonymous("/k", { headers }))).toHaveLength(1);
  });
});

describe("a Deny", () => {
  test("of reading beats the owner's grant, an ACL and an Allow, also for a copy or a rename", async () => {
    const { Bucket } = t;
    await t.put("secret/k", "secret", { ACL: "public-read" });
    await t.setPolicy(t.allow("s3:*"), t.deny("s3:GetObject", "/secret/*"));
    await expect(t.read("secret/k")).rejects.toThrow("the bucket's policy denies s3:GetObject");
    expect(await t.status("/secret/k")).toBe(403);
    const copy = { Bucket, Key: "copy", CopySource: `${Bucket}/secret/k` };
    const { UploadId } = await t.s3.createMultipartUpload({ Bucket, Key: "copy" });
    expect(await outcome(t.s3.copyObject(copy))).toBe(DENIED);
    expect(await outcome(t.s3.uploadPartCopy({ ...copy, UploadId, PartNumber: 1 }))).toBe(DENIED);
    expect(await outcome(t.s3.renameObject({ Bucket, Key: "copy", RenameSource: `/${Bucket}/secret/k` }))).toBe(DENIED);
    expect(await outcome(t.s3.getObjectAttributes({ Bucket, Key: "secret/k", ObjectAttributes: ["ETag"] }))).toBe(
      DENIED,
    );
  });

  test("of deleting holds in a batch and for a rename", async () => {
    const { Bucket } = t;
    await Promise.all([t.put("keep/k"), t.put("k")]);
    await t.setPolicy(t.deny(["s3:DeleteObject", "s3:DeleteObjectVersion"], "/keep/*"));
    const Objects = [{ Key: "keep/k" }, { Key: "keep/k", VersionId: "null" }, { Key: "k" }];
    expect((await t.s3.deleteObjects({ Bucket, Delete: { Objects } })).Errors).toHaveLength(2);
    expect(await outcome(t.s3.deleteObject({ Bucket, Key: "keep/k", VersionId: "null" }))).toBe(DENIED);
    expect(await outcome(t.s3.renameObject({ Bucket, Key: "k", RenameSource: `/${Bucket}/keep/k` }))).toBe(DENIED);
    expect(await t.keys()).toEqual(["keep/k"]);
  });

  test("of a public ACL holds in every spelling", async () => {
    const object = { Bucket: t.Bucket, Key: "k" };
    await t.put("k");
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read-write" });
    await t.setPolicy(t.deny("s3:Put*", undefined, { StringLike: { "s3:x-amz-acl": "public*" } }));
    const URI = "http://acs.amazonaws.com/groups/global/AllUsers";
    const AccessControlPolicy = { Grants: [{ Grantee: { Type: "Group", URI }, Permission: "READ" }] };
    expect(await outcome(t.put("k", "x", { ACL: "public-read" }))).toBe(DENIED);
    expect(await outcome(t.put("k", "x", { GrantRead: `uri="${URI}"` }))).toBe(DENIED);
    expect(await outcome(t.s3.putObjectAcl({ ...object, AccessControlPolicy }))).toBe(DENIED);
    expect(await outcome(t.s3.putBucketAcl({ Bucket: t.Bucket, AccessControlPolicy }))).toBe(DENIED);
    expect([await t.post({ key: "k", acl: "public-read" }), await t.post({ key: "k" })]).toEqual([403, 204]);
  });

  test("of writes without a tag judges the tags that are stored, and a multipart upload at its start", async () => {
    const object = { Bucket: t.Bucket, Key: "k" };
    await t.put("bare");
    const Condition = { StringNotEquals: { "s3:RequestObjectTag/team": "a" } };
    await t.setPolicy(t.deny(["s3:PutObject", "s3:PutObjectTagging"], "/*", Condition));
    expect(await outcome(t.put("k"))).toBe(DENIED);
    expect(await outcome(t.s3.createMultipartUpload(object))).toBe(DENIED);
    const copy = { ...object, CopySource: `${t.Bucket}/bare`, Tagging: "team=a" };
    expect(await outcome(t.s3.copyObject(copy))).toBe(DENIED);
    expect(await outcome(t.s3.copyObject({ ...copy, TaggingDirective: "REPLACE" }))).toBe("ok");
    expect(await outcome(t.s3.putObjectTagging({ ...object, ...tagging("team", "b") }))).toBe(DENIED);
    expect(await outcome(t.s3.putObjectTagging({ ...object, ...tagging("team", "a") }))).toBe("ok");
    const { UploadId } = await t.s3.createMultipartUpload({ ...object, Tagging: "team=a" });
    expect(await outcome(t.s3.uploadPart({ ...object, UploadId, PartNumber: 1, Body: "part" }))).toBe("ok");
  });

  test("of a copy's source holds however the header is encoded", async () => {
    await t.put("raw/k");
    await t.setPolicy(t.deny("s3:PutObject", "/*", { StringLike: { "s3:x-amz-copy-source": `${t.Bucket}/raw/*` } }));
    const CopySource = `/${t.Bucket}/%72aw%2Fk`;
    expect(await outcome(t.s3.copyObject({ Bucket: t.Bucket, Key: "k", CopySource }))).toBe(DENIED);
  });

  test("of plain HTTP refuses the bucket's settings too", async () => {
    await t.setPolicy(t.deny("s3:*", undefined, { Bool: { "aws:SecureTransport": "false" } }));
    for (const path of ["", "?versioning", "?location", "?cors", "?uploads", "/k"]) {
      expect((await t.signed(path)).code, path).toBe("AccessDenied");
    }
    expect(await outcome(t.s3.deleteBucket({ Bucket: t.Bucket }))).toBe(DENIED);
  });
});
