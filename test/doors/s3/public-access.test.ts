import { describe, expect, test } from "vitest";
import { outcome } from "./fixture.ts";
import { DENIED, usePolicies } from "./policy-fixture.ts";

const t = usePolicies();
const ALL_USERS = "http://acs.amazonaws.com/groups/global/AllUsers";
const toAll = (Permission: string) => ({ Grantee: { Type: "Group", URI: ALL_USERS }, Permission });
const block = (PublicAccessBlockConfiguration: object) =>
  t.s3.putPublicAccessBlock({ Bucket: t.Bucket, PublicAccessBlockConfiguration });
const setOwnership = (ObjectOwnership: string) =>
  t.s3.putBucketOwnershipControls({ Bucket: t.Bucket, OwnershipControls: { Rules: [{ ObjectOwnership }] } });

describe("an ACL", () => {
  test.each(["private", "public-read", "public-read-write", "authenticated-read"])(
    "that is read from a %s object or bucket can be sent back, byte for byte",
    async (ACL) => {
      await Promise.all([
        t.put("from", "x", { ACL }),
        t.put("to", "x", { ACL: ACL === "private" ? "public-read" : "private" }),
      ]);
      const { text: body } = await t.signed("/from?acl");
      for (const path of ["/to?acl", "?acl"]) {
        expect((await t.signed(path, { method: "PUT", body })).status).toBe(200);
        expect((await t.signed(path)).text).toBe(body);
      }
    },
  );

  test("in grant headers makes an object public, with or without the owner's own grant", async () => {
    const GrantFullControl = `id="${t.server.credentials.projectId}"`;
    await t.put("a", "x", { GrantRead: `uri=${ALL_USERS}` });
    await t.put("b", "x", { GrantRead: `uri="${ALL_USERS}", ${GrantFullControl}`, GrantFullControl });
    await t.put("c", "x", { GrantFullControl });
    expect(await Promise.all(["/a", "/b", "/c"].map((path) => t.status(path)))).toEqual([200, 200, 403]);
    t.Bucket = await t.newBucket({ GrantRead: `uri=${ALL_USERS}` });
    expect(await t.status("")).toBe(200);
  });

  test("that equals no canned one is refused, and changes nothing", async () => {
    await t.put("k");
    const put = (grant: object) =>
      outcome(
        t.s3.putObjectAcl({ Bucket: t.Bucket, Key: "k", AccessControlPolicy: { Grants: [toAll("READ"), grant] } }),
      );
    const user = (Grantee: object) => put({ Grantee: { Type: "CanonicalUser", ...Grantee }, Permission: "READ" });
    expect(await put(toAll("READ_ACP"))).toBe("501 NotImplemented");
    expect(await user({ ID: t.otherId })).toBe("501 NotImplemented");
    expect(await user({ ID: "nobody" })).toBe("400 InvalidArgument");
    expect(await user({ EmailAddress: "a@example.com" })).toBe("400 UnresolvableGrantByEmailAddress");
    expect(await outcome(t.put("k", "new", { GrantRead: `id=${t.otherId}` }))).toBe("501 NotImplemented");
    expect(await outcome(t.put("k", "new", { GrantRead: "everyone" }))).toBe("400 InvalidArgument");
    expect(await outcome(t.put("k", "new", { GrantRead: `uri=${ALL_USERS}`, ACL: "private" }))).toBe(
      "400 InvalidRequest",
    );
    expect([await t.status("/k"), await t.text("k")]).toEqual([403, "k"]);
  });
});

describe("a public access block", () => {
  test("is given back whole, until it is deleted", async () => {
    const { Bucket } = t;
    await block({ BlockPublicPolicy: true });
    expect((await t.s3.getPublicAccessBlock({ Bucket })).PublicAccessBlockConfiguration).toEqual({
      BlockPublicAcls: false,
      IgnorePublicAcls: false,
      BlockPublicPolicy: true,
      RestrictPublicBuckets: false,
    });
    await t.s3.deletePublicAccessBlock({ Bucket });
    expect(await outcome(t.s3.getPublicAccessBlock({ Bucket }))).toBe("404 NoSuchPublicAccessBlockConfiguration");
  });

  test("BlockPublicAcls refuses new public ACLs, and leaves the old ones", async () => {
    const object = { Bucket: t.Bucket, Key: "k", ACL: "public-read" };
    await t.put("old", "x", { ACL: "public-read" });
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read-write" });
    await block({ BlockPublicAcls: true });
    await t.put("k", "x", { ACL: "private" });
    expect(await outcome(t.s3.putObject({ ...object, Body: "x" }))).toBe(DENIED);
    expect(await outcome(t.s3.copyObject({ ...object, CopySource: `${t.Bucket}/old` }))).toBe(DENIED);
    expect(await outcome(t.s3.createMultipartUpload(object))).toBe(DENIED);
    expect(await outcome(t.s3.putObjectAcl(object))).toBe(DENIED);
    expect(await outcome(t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "authenticated-read" }))).toBe(DENIED);
    expect(await t.post({ key: "k", acl: "public-read" })).toBe(403);
    expect([await t.status("/old"), await t.status("/k")]).toEqual([200, 403]);
    await t.s3.renameObject({ Bucket: t.Bucket, Key: "new", RenameSource: `/${t.Bucket}/old` });
    expect(await t.status("/new")).toBe(403);
  });

  test("IgnorePublicAcls closes what ACLs opened, for as long as it is on", async () => {
    await t.put("k", "x", { ACL: "public-read" });
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read-write" });
    const open = async () => [await t.status("/k"), await t.status(""), await t.post({ key: "new" })];
    await block({ IgnorePublicAcls: true });
    expect(await open()).toEqual([403, 403, 403]);
    await block({});
    expect(await open()).toEqual([200, 200, 204]);
  });

  test("BlockPublicPolicy and RestrictPublicBuckets stop a public policy, and not one for a range of addresses", async () => {
    await t.setPolicy(t.allow("s3:ListBucket"));
    await block({ BlockPublicPolicy: true, RestrictPublicBuckets: true });
    expect([await t.status(""), await t.keys()]).toEqual([403, []]);
    expect(await outcome(t.setPolicy(t.allow("s3:GetObject")))).toBe(DENIED);
    await t.setPolicy(t.allow("s3:ListBucket", "", { IpAddress: { "aws:SourceIp": "127.0.0.0/8" } }));
    expect(await t.status("")).toBe(200);
  });
});

describe("ownership controls", () => {
  test("are given back, until they are deleted", async () => {
    const Bucket = await t.newBucket({ ObjectOwnership: "BucketOwnerPreferred" });
    const { OwnershipControls } = await t.s3.getBucketOwnershipControls({ Bucket });
    expect(OwnershipControls).toEqual({ Rules: [{ ObjectOwnership: "BucketOwnerPreferred" }] });
    await t.s3.deleteBucketOwnershipControls({ Bucket });
    expect(await outcome(t.s3.getBucketOwnershipControls({ Bucket }))).toBe("404 OwnershipControlsNotFoundError");
  });

  test.each([
    [undefined, undefined, true],
    ["ObjectWriter", "bucket-owner-full-control", true],
    ["BucketOwnerPreferred", undefined, true],
    ["BucketOwnerPreferred", "bucket-owner-full-control", false],
    ["BucketOwnerEnforced", undefined, false],
  ])("with %s and the ACL %s, another project owns what it writes, and reads it: %s", async (ownership, ACL, owns) => {
    const object = { Bucket: t.Bucket, Key: "k" };
    if (ownership) await setOwnership(ownership);
    await t.setPolicy(t.allow("s3:PutObject"));
    await t.other.putObject({ ...object, Body: "theirs", ACL });
    const { Owner } = await t.s3.getObjectAcl(object);
    expect(Owner.ID).toBe(owns ? t.otherId : t.server.credentials.projectId);
    expect((await outcome(t.other.headObject(object))) === "ok").toBe(owns);
    expect([await t.text("k"), await t.status("/k")]).toEqual(["theirs", 403]);
    const { UploadId } = await t.other.createMultipartUpload({ ...object, ACL });
    expect((await t.s3.listParts({ ...object, UploadId })).Owner).toEqual(Owner);
  });

  test("a writer owns neither a copy nor an overwrite, and nothing through a public ACL or once ACLs are off", async () => {
    const { Bucket } = t;
    const reads = (Key: string) => outcome(t.other.getObject({ Bucket, Key }));
    await t.setPolicy(t.allow("s3:PutObject"));
    for (const Key of ["a", "b"]) await t.other.putObject({ Bucket, Key, Body: "theirs" });
    expect((await t.signed("/a?acl", { method: "PUT", body: (await t.signed("/a?acl")).text })).status).toBe(200);
    await t.s3.copyObject({ Bucket, Key: "b", CopySource: `${Bucket}/a` });
    expect([await reads("a"), await reads("b")]).toEqual(["ok", DENIED]);
    await t.s3.putBucketAcl({ Bucket, ACL: "public-read-write" });
    await t.other.putObject({ Bucket, Key: "c", Body: "theirs" });
    expect(await reads("c")).toBe(DENIED);
    await t.s3.putBucketAcl({ Bucket, ACL: "private" });
    await setOwnership("BucketOwnerEnforced");
    expect(await reads("a")).toBe(DENIED);
  });

  test("BucketOwnerEnforced turns ACLs off, and another setting turns them on again", async () => {
    await t.put("k", "x", { ACL: "public-read" });
    await setOwnership("BucketOwnerEnforced");
    expect(await t.status("/k")).toBe(403);
    expect((await t.s3.getObjectAcl({ Bucket: t.Bucket, Key: "k" })).Grants).toHaveLength(1);
    for (const ACL of [undefined, "private", "bucket-owner-full-control"]) await t.put("new", "x", { ACL });
    const refusal = "400 AccessControlListNotSupported";
    expect(await outcome(t.put("new", "x", { ACL: "public-read" }))).toBe(refusal);
    expect(await outcome(t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "private" }))).toBe(refusal);
    await setOwnership("ObjectWriter");
    expect(await t.status("/k")).toBe(200);
  });

  test("BucketOwnerEnforced cannot be set on a bucket with a public ACL, or asked of one that exists without it", async () => {
    const [refusal, ObjectOwnership] = ["400 InvalidBucketAclWithObjectOwnership", "BucketOwnerEnforced"];
    expect(await outcome(t.s3.createBucket({ Bucket: t.Bucket, ObjectOwnership }))).toBe("409 BucketAlreadyOwnedByYou");
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read" });
    expect(await outcome(setOwnership(ObjectOwnership))).toBe(refusal);
    expect(await outcome(t.newBucket({ ACL: "public-read", ObjectOwnership }))).toBe(refusal);
  });
});
