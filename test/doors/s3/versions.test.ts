import { beforeEach, describe, expect, test } from "vitest";
import { bytes, eventually } from "../../support/index.ts";
import { md5, outcome, s3For, useS3 } from "./fixture.ts";

const t = useS3({ vars: { LIFECYCLE_DAY_SECONDS: 1 } });
const versioning = (Status) => t.s3.putBucketVersioning({ Bucket: t.Bucket, VersioningConfiguration: { Status } });
const remove = (Key: string, input = {}, s3 = t.s3) => s3.deleteObject({ Bucket: t.Bucket, Key, ...input });
const lifecycle = (...rules) =>
  t.s3.putBucketLifecycleConfiguration({
    Bucket: t.Bucket,
    LifecycleConfiguration: {
      Rules: rules.map((rule, index) => ({ ID: `rule-${index}`, Status: "Enabled", Filter: {}, ...rule })),
    },
  });

/** Each version as `key:size` and each marker as `key:-`, with `*` on the latest, read a page of two at a time. */
async function history() {
  const entries = [];
  for (let query = ""; query !== undefined; ) {
    const { text } = await t.signed(`?versions&max-keys=2${query}`);
    const field = (xml: string, name: string) => new RegExp(`<${name}>([^<]*)<`).exec(xml)?.[1];
    for (const [xml] of text.matchAll(/<(Version|DeleteMarker)>.*?<\/\1>/g)) {
      entries.push(`${field(xml, "Key")}:${field(xml, "Size") ?? "-"}${field(xml, "IsLatest") === "true" ? "*" : ""}`);
    }
    query =
      field(text, "NextKeyMarker") &&
      `&key-marker=${field(text, "NextKeyMarker")}&version-id-marker=${field(text, "NextVersionIdMarker")}`;
  }
  return entries;
}

describe("versioning", () => {
  test("a delete hides a key behind a marker, and removing the newest version uncovers the one before", async () => {
    await t.put("k", "1");
    await versioning("Enabled");
    const second = await t.put("k", bytes(5000));
    const marker = await remove("k");
    expect(await history()).toEqual(["k:-*", "k:5000", "k:1"]);
    expect(await t.keys()).toEqual([]);
    expect((await t.signed("/k")).headers).toMatchObject({
      "x-amz-delete-marker": "true",
      "x-amz-version-id": marker.VersionId,
    });
    expect(await outcome(t.read("k", { VersionId: marker.VersionId }))).toBe("405 MethodNotAllowed");
    expect(await t.text("k", { VersionId: "null" })).toBe("1");
    expect(await outcome(t.s3.deleteBucket({ Bucket: t.Bucket }))).toBe("409 BucketNotEmpty");
    await remove("k", { VersionId: marker.VersionId });
    expect(md5(await t.read("k"))).toBe(md5(bytes(5000)));
    await remove("k", { VersionId: second.VersionId });
    expect([await history(), await t.text("k")]).toEqual([["k:1*"], "1"]);
    expect(await outcome(t.read("k", { VersionId: second.VersionId }))).toBe("404 NoSuchVersion");
    expect(await outcome(t.read("k", { VersionId: "made-up" }))).toBe("400 InvalidArgument");
  });

  test("while it is suspended, a write replaces only the null version", async () => {
    await t.put("k", "1");
    await versioning("Enabled");
    await t.put("k", "22");
    await versioning("Suspended");
    await t.put("k", "333");
    expect(await history()).toEqual(["k:3*", "k:2"]);
    await remove("k");
    expect(await history()).toEqual(["k:-*", "k:2"]);
    await t.put("k", "4444");
    expect(await history()).toEqual(["k:4*", "k:2"]);
  });

  test("an old version is restored by a copy, and a rename leaves the history behind", async () => {
    await versioning("Enabled");
    const { VersionId } = await t.put("a", "1");
    await t.put("a", "22");
    await t.s3.copyObject({ Bucket: t.Bucket, Key: "a", CopySource: `${t.Bucket}/a?versionId=${VersionId}` });
    await t.s3.renameObject({ Bucket: t.Bucket, Key: "b", RenameSource: "a" });
    expect(await history()).toEqual(["a:-*", "a:1", "a:2", "a:1", "b:1*"]);
  });
});

describe("Object Lock", () => {
  const inDays = (days: number) => new Date(Date.now() + days * 86_400_000);
  const lock = (ObjectLockMode, until = inDays(1)) =>
    t.put("k", "x", { ObjectLockMode, ObjectLockRetainUntilDate: until });
  const bypass = { BypassGovernanceRetention: true };
  beforeEach(async () => {
    t.Bucket = await t.newBucket({ ObjectLockEnabledForBucket: true });
  });

  test("compliance retention can be lengthened, and nothing shortens or removes it", async () => {
    const { VersionId } = await lock("COMPLIANCE", inDays(2));
    const retain = (Retention) =>
      outcome(t.s3.putObjectRetention({ Bucket: t.Bucket, Key: "k", Retention, ...bypass }));
    for (const retention of [
      { Mode: "COMPLIANCE", RetainUntilDate: inDays(1) },
      { Mode: "GOVERNANCE", RetainUntilDate: inDays(3) },
      {},
    ]) {
      expect(await retain(retention)).toBe("403 AccessDenied");
    }
    expect(await retain({ Mode: "COMPLIANCE", RetainUntilDate: inDays(3) })).toBe("ok");
    expect(await outcome(remove("k", { VersionId, ...bypass }))).toBe("403 AccessDenied");
    expect(await outcome(versioning("Suspended"))).toBe("409 InvalidBucketState");
  });

  test("governance retention yields only to a grant that may manage, and asks to", async () => {
    const { VersionId } = await lock("GOVERNANCE");
    const deleter = s3For(await t.keysFor({ allow: ["delete", "lock"] }));
    expect(await outcome(remove("k", { VersionId, ...bypass }, deleter))).toBe("403 AccessDenied");
    expect(await outcome(remove("k", { VersionId }))).toBe("403 AccessDenied");
    expect(await outcome(remove("k", { VersionId, ...bypass }))).toBe("ok");
  });

  test("a legal hold stands until it is lifted, and retention until its time", async () => {
    const { VersionId } = await lock("COMPLIANCE", new Date(Date.now() + 3000));
    const hold = (Status) => t.s3.putObjectLegalHold({ Bucket: t.Bucket, Key: "k", LegalHold: { Status } });
    await hold("ON");
    await expect(remove("k", { VersionId, ...bypass })).rejects.toThrow("legal hold");
    await hold("OFF");
    await eventually(() => remove("k", { VersionId }));
    expect(await history()).toEqual([]);
  });

  test("a default retention reaches every new version, and lifecycle passes over it", async () => {
    await t.put("free", "1");
    const Rule = { DefaultRetention: { Mode: "GOVERNANCE", Days: 1 } };
    await t.s3.putObjectLockConfiguration({
      Bucket: t.Bucket,
      ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule },
    });
    await t.put("bound", "1");
    expect((await t.head("bound")).ObjectLockMode).toBe("GOVERNANCE");
    await t.put("bound", "22");
    await t.put("free", "22");
    await lifecycle({ NoncurrentVersionExpiration: { NoncurrentDays: 1 } });
    await eventually(async () => expect(await history()).toEqual(["bound:2*", "bound:1", "free:2*"]));
  });

  test("a lock is refused where it could not hold", async () => {
    const expiring = { ObjectLockLegalHoldStatus: "ON", Metadata: { "object-expires": "+1h" } };
    expect(await outcome(t.put("k", "x", expiring))).toBe("400 InvalidRequest");
    t.Bucket = await t.newBucket();
    expect(await outcome(lock("COMPLIANCE"))).toBe("400 InvalidRequest");
    expect(await t.keys()).toEqual([]);
  });
});

describe("expiry", () => {
  test("a rule expires what its prefix, tag and size select, and nothing else", async () => {
    await Promise.all([
      t.put("a/keep-small", "1", { Tagging: "t=1" }),
      t.put("a/keep-untagged", "123"),
      t.put("keep", "123", { Tagging: "t=1" }),
    ]);
    const Filter = { And: { Prefix: "a/", Tags: [{ Key: "t", Value: "1" }], ObjectSizeGreaterThan: 1 } };
    await lifecycle({ Filter, Expiration: { Days: 1 } }, { Status: "Disabled", Expiration: { Days: 1 } });
    expect((await t.s3.getBucketLifecycleConfiguration({ Bucket: t.Bucket })).Rules[0].Filter).toEqual(Filter);
    expect((await t.put("a/old", "123", { Tagging: "t=1" })).Expiration).toMatch(
      /^expiry-date=".* GMT", rule-id="rule-0"$/,
    );
    await eventually(async () => expect(await t.keys()).toEqual(["a/keep-small", "a/keep-untagged", "keep"]));
  });

  test("with versioning, an expired object leaves a marker, then its versions go, and then the marker", async () => {
    await versioning("Enabled");
    for (const body of ["1", "22", "333"]) await t.put("k", body);
    await lifecycle({
      Expiration: { Days: 1 },
      NoncurrentVersionExpiration: { NoncurrentDays: 1, NewerNoncurrentVersions: 1 },
    });
    await eventually(async () => expect(await history()).toEqual(["k:-*", "k:3"]));
    await lifecycle({
      Expiration: { ExpiredObjectDeleteMarker: true },
      NoncurrentVersionExpiration: { NoncurrentDays: 1 },
    });
    await eventually(async () => expect(await history()).toEqual([]));
  });

  test("a rule aborts the unfinished uploads under its prefix", async () => {
    for (const Key of ["keep", "old/a"]) await t.s3.createMultipartUpload({ Bucket: t.Bucket, Key });
    await lifecycle({ Filter: { Prefix: "old/" }, AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 } });
    await eventually(async () =>
      expect((await t.s3.listMultipartUploads({ Bucket: t.Bucket })).Uploads).toMatchObject([{ Key: "keep" }]),
    );
  });

  test("the minimum size for transitions is read back, as Terraform waits for", async () => {
    await lifecycle({ Expiration: { Days: 9 } });
    const { TransitionDefaultMinimumObjectSize } = await t.s3.getBucketLifecycleConfiguration({ Bucket: t.Bucket });
    expect(TransitionDefaultMinimumObjectSize).toBe("all_storage_classes_128K");
  });

  test("a filter that could be misread is refused", async () => {
    const body =
      "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter><prefix>a/</prefix></Filter><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>";
    expect((await t.signed("?lifecycle", { method: "PUT", body })).text).toContain("cannot hold &lt;prefix&gt;");
    expect(await outcome(lifecycle({ Transitions: [{ Days: 1, StorageClass: "GLACIER" }] }))).toBe(
      "501 NotImplemented",
    );
  });

  test("X-Amz-Meta-Object-Expires removes an object at its time, across a restart", async () => {
    const expires = (Key: string, value: string) => outcome(t.put(Key, "x", { Metadata: { "Object-Expires": value } }));
    const far = new Date(Date.now() + 86_400_000).toISOString();
    expect([await expires("soon", "+2s"), await expires("later", far), await expires("never", "none")]).toEqual([
      "ok",
      "ok",
      "ok",
    ]);
    for (const value of ["tomorrow", "+2", "2020-01-01T00:00:00Z"])
      expect(await expires("bad", value)).toBe("400 InvalidArgument");
    await t.server.restart();
    await eventually(async () => expect(await history()).toEqual(["later:1*", "never:1*"]));
  });
});
