import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { describe, expect, test } from "vitest";
import { outcome, s3For, useS3 } from "./fixture.ts";

const t = useS3();
const UNTIL = "2099-01-01T00:00:00.000Z";
const RETENTION = { "x-amz-object-lock-mode": "COMPLIANCE", "x-amz-object-lock-retain-until-date": UNTIL };
const HOLD = { "x-amz-object-lock-legal-hold": "ON" };

/** An upload of "k" with one part, and the function that completes it. */
async function upload(headers = {}) {
  const created = await t.signed("/k?uploads", { method: "POST", headers });
  const UploadId = /<UploadId>(.*?)</.exec(created.text)[1];
  const { ETag } = await t.s3.uploadPart({ Bucket: t.Bucket, Key: "k", UploadId, PartNumber: 1, Body: "parts" });
  const complete = (headers = {}, root = "CompleteMultipartUpload") => {
    const body = `<${root}><Part><PartNumber>1</PartNumber><ETag>${ETag}</ETag></Part></${root}>`;
    return t.signed(`/k?uploadId=${UploadId}`, { method: "POST", headers, body });
  };
  return { UploadId, complete };
}

async function postForm(Fields = {}, headers = {}) {
  const { fields } = await createPresignedPost(t.s3, { Bucket: t.Bucket, Key: "k", Fields });
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  body.set("file", new File(["form"], "f"));
  // In one piece, so that a refusal cannot come while the body is still being written.
  const encoded = new Response(body);
  const all = { ...headers, "content-type": encoded.headers.get("content-type") };
  return (await t.anonymous("", { method: "POST", headers: all, body: Buffer.from(await encoded.arrayBuffer()) }))
    .status;
}

describe("a multipart upload", () => {
  test.each([RETENTION, HOLD, { "x-amz-acl": "public-read" }])(
    "cannot gain %j after it is created, and may repeat it",
    async (headers) => {
      t.Bucket = await t.newBucket({ ObjectLockEnabledForBucket: true });
      const plain = await upload();
      expect((await plain.complete(headers)).code).toBe("InvalidRequest");
      const part = await t.signed(`/k?uploadId=${plain.UploadId}&partNumber=2`, { method: "PUT", headers });
      expect(part.code).toBe("InvalidRequest");
      expect(await t.keys()).toEqual([]);
      expect((await (await upload(headers)).complete(headers)).status).toBe(200);
    },
  );

  test("checks the condition that it was created with when it is completed", async () => {
    const { complete } = await upload({ "if-none-match": "*" });
    await t.put("k", "first");
    expect((await complete()).status).toBe(412);
    expect((await complete({ "if-none-match": '"other"' })).code).toBe("InvalidRequest");
    expect(await t.text("k")).toBe("first");
    await t.s3.deleteObject({ Bucket: t.Bucket, Key: "k" });
    expect((await complete({ "if-none-match": "*" })).status).toBe(200);
  });

  test("is completed under the root element that some SDKs send", async () => {
    expect((await (await upload()).complete({}, "CompletedMultipartUpload")).status).toBe(200);
    expect(await t.text("k")).toBe("parts");
  });
});

describe("a form", () => {
  test("obeys If-None-Match as a field and as a header", async () => {
    await t.put("k", "first");
    expect([await postForm({ "If-None-Match": "*" }), await postForm({}, { "if-none-match": "*" })]).toEqual([
      412, 412,
    ]);
    expect(await t.text("k")).toBe("first");
  });

  test("takes a lock as a field, which its policy covers, and refuses one as a header", async () => {
    t.Bucket = await t.newBucket({ ObjectLockEnabledForBucket: true });
    expect(await postForm({}, HOLD)).toBe(501);
    expect(await t.keys()).toEqual([]);
    expect(await postForm(HOLD)).toBe(204);
    expect((await t.head("k")).ObjectLockLegalHoldStatus).toBe("ON");
  });
});

test.each([
  [{ "x-amz-bucket-object-lock-enabled": "1" }, "InvalidArgument"],
  [RETENTION, "NotImplemented"],
  [{ "if-none-match": "*" }, "NotImplemented"],
])("CreateBucket with %j is refused, and makes no bucket", async (headers, code) => {
  t.Bucket = "never-made";
  expect((await t.signed("", { method: "PUT", headers })).code).toBe(code);
  expect(await outcome(t.s3.headBucket({ Bucket: t.Bucket }))).toMatch(/^404/);
});

test.each([
  ["PUT", "/k", { "x-amz-object-lock-event-hold": "ON" }],
  ["PUT", "/k", { "x-amz-if-match-size": "9" }],
  ["PUT", "/k", { "x-amz-bucket-object-lock-enabled": "true" }],
  ["DELETE", "/k?tagging", { "if-match": '"other"' }],
  ["PUT", "/k?acl", { ...HOLD, "x-amz-acl": "private" }],
  ["POST", "?delete", { "if-match": '"other"' }],
])("%s %s with %j is refused, because it would ignore the header", async (method, path, headers) => {
  await t.put("k");
  expect((await t.signed(path, { method, headers })).code).toBe("NotImplemented");
  expect(await t.text("k")).toBe("k");
});

test.each([false, true])("of deletes with If-Match that race, one wins (versioning: %s)", async (versioned) => {
  const { Bucket } = t;
  if (versioned) await t.s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  await t.put("k");
  const racers = Array.from({ length: 4 }, () => outcome(t.s3.deleteObject({ Bucket, Key: "k", IfMatch: "*" })));
  expect((await Promise.all(racers)).toSorted()).toEqual([...Array(3).fill("412 PreconditionFailed"), "ok"]);
  const batch = await t.s3.deleteObjects({ Bucket, Delete: { Objects: [{ Key: "k", ETag: "*" }] } });
  expect(batch.Errors).toMatchObject([{ Key: "k", Code: "PreconditionFailed" }]);
  expect((await t.s3.listObjectVersions({ Bucket })).DeleteMarkers?.length).toBe(versioned ? 1 : undefined);
});

test("a public object's tags are hidden from another project's copy, and their number from a visitor", async () => {
  await t.put("k", "public", { ACL: "public-read", Tagging: "customer=secret" });
  const other = s3For(await t.server.createProject("other"));
  const copy = { Bucket: "theirs", Key: "copy" };
  await other.createBucket({ Bucket: copy.Bucket });
  await other.copyObject({ ...copy, CopySource: `${t.Bucket}/k` });
  expect((await other.getObjectTagging(copy)).TagSet).toEqual([]);
  expect((await t.anonymous("/k")).headers["x-amz-tagging-count"]).toBeUndefined();
  expect((await t.signed("/k")).headers["x-amz-tagging-count"]).toBe("1");
});
