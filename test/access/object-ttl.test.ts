import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { expect, test } from "vitest";
import { callApi, narrow, outcome, register, s3For, useS3 } from "../doors/s3/fixture.ts";
import { eventually } from "../support/index.ts";
import { originAt } from "../support/origin.ts";

const t = useS3();
const HOUR = 3600;
const DENIED = "403 AccessDenied";
const limited = async (maxObjectTtlSeconds = HOUR) => s3For(await t.keysFor({ maxObjectTtlSeconds }));

async function uploadInParts(starter, finisher, Key: string) {
  const { UploadId } = await starter.createMultipartUpload({ Bucket: t.Bucket, Key });
  const upload = { Bucket: t.Bucket, Key, UploadId };
  const { ETag } = await finisher.uploadPart({ ...upload, PartNumber: 1, Body: "part" });
  return finisher.completeMultipartUpload({ ...upload, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } });
}

async function postForm(s3, Key: string) {
  const { url, fields } = await createPresignedPost(s3, { Bucket: t.Bucket, Key });
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  body.append("file", new Blob(["posted"]));
  expect((await fetch(url, { method: "POST", body })).status).toBe(204);
}

test("every way of writing makes an object that expires, and a wider child grant does not lift the limit", async () => {
  const { Bucket } = t;
  const parent = narrow(t.server.credentials.accessGrant, { maxObjectTtlSeconds: 3 });
  const s3 = s3For(await register(t.server.endpoint, narrow(parent, { maxObjectTtlSeconds: HOUR })));
  await t.put("source", "x", { Metadata: { "object-expires": "+1h" } });
  const copy = { Bucket, CopySource: `${Bucket}/source` };
  await Promise.all([
    s3.putObject({ Bucket, Key: "put", Body: "x" }),
    s3.copyObject({ ...copy, Key: "copy" }),
    s3.copyObject({ ...copy, Key: "copy-anew", MetadataDirective: "REPLACE" }),
    uploadInParts(s3, s3, "parts"),
    postForm(s3, "form"),
  ]);
  await eventually(async () => expect(await t.keys()).toEqual(["source"]));
});

test("an object lives until then, and may ask for a shorter life but not for a longer one", async () => {
  const s3 = await limited();
  const put = (expires?: string) =>
    outcome(
      s3.putObject({ Bucket: t.Bucket, Key: "k", Body: "x", Metadata: expires ? { "object-expires": expires } : {} }),
    );
  expect([await put("+2h"), await put("none"), await t.keys()]).toEqual([DENIED, DENIED, []]);
  expect([await put("+1h"), await put("+5m"), await put(), await t.text("k")]).toEqual(["ok", "ok", "ok", "x"]);
});

test("it cannot rename, or complete an upload that was begun without the limit", async () => {
  const s3 = await limited();
  await t.put("k");
  const rename = s3.renameObject({ Bucket: t.Bucket, Key: "new", RenameSource: `/${t.Bucket}/k` });
  await expect(rename).rejects.toThrow("Copy the object, then delete it");
  await expect(uploadInParts(t.s3, s3, "new")).rejects.toThrow("begun without that limit");
  expect(await t.keys()).toEqual(["k"]);
});

test("it cannot write where objects cannot expire: under a lock, or in a mounted bucket", async () => {
  const s3 = await limited();
  const Bucket = await t.newBucket({ ObjectLockEnabledForBucket: true });
  const object = { Bucket, Key: "k", Body: "x" };
  await s3.putObject(object);
  await expect(s3.putObject({ ...object, ObjectLockLegalHoldStatus: "ON" })).rejects.toThrow("locked object cannot");
  expect(await outcome(s3.putObjectLegalHold({ Bucket, Key: "k", LegalHold: { Status: "ON" } }))).toBe(
    "400 InvalidRequest",
  );
  const Rule = { DefaultRetention: { Mode: "GOVERNANCE", Days: 1 } };
  await t.s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule } });
  await expect(s3.putObject(object)).rejects.toThrow("default retention");

  await (await originAt(t.server.credentials)).mount(t.server, "mounted", { originBucket: "behind-the-mount" });
  await expect(s3.putObject({ ...object, Bucket: "mounted" })).rejects.toThrow("mounted bucket cannot expire");
});

test("the list of shares shows the limit, with the permissions as they were given", async () => {
  await t.keysFor({ allow: ["read", "write", "list"], maxObjectTtlSeconds: 7 * HOUR });
  const { json } = await callApi(t.server.endpoint, "GET", "/v1/shares", t.server.credentials.accessGrant);
  expect(json.shares.find(({ maxObjectTtlSeconds }) => maxObjectTtlSeconds === 7 * HOUR).allow).toEqual([
    "read",
    "write",
    "list",
  ]);
});
