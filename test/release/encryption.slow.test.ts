// The first release has no SSE-C. Beside it, an encrypted write must fail or be right, and no reader may get ciphertext.
import { createHash } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { outcome } from "../doors/s3/fixture.ts";
import { bytes, rawRequest } from "../support/index.ts";
import { buildRelease, CURRENT } from "./builds.ts";
import { md5 } from "./project.ts";
import { startRollout } from "./rollout.ts";

const secret = Buffer.from(bytes(32, 9001));
const KEY = {
  SSECustomerAlgorithm: "AES256",
  SSECustomerKey: secret.toString("base64"),
  SSECustomerKeyMD5: createHash("md5").update(secret).digest("base64"),
};
const object = { Bucket: "private", Key: "k" };

let release;
beforeAll(async () => {
  release = await buildRelease("ef4e6bb");
});

test("the first release's Catalog commits no encrypted object, and takes SSE-S3 and a storage class", async () => {
  const { first, stop } = await startRollout({ worker: CURRENT, objects: release });
  const { s3 } = first;
  await s3.createBucket({ Bucket: object.Bucket });
  const writes = [
    () => s3.putObject({ ...object, ...KEY, Body: "inline" }),
    () => s3.putObject({ ...object, ...KEY, Body: bytes(9000) }),
    () => s3.createMultipartUpload({ ...object, ...KEY }),
  ];
  for (const write of writes) expect(await outcome(write())).toBe("503 ServiceUnavailable");
  expect((await s3.listObjectsV2({ Bucket: object.Bucket })).KeyCount).toBe(0);
  const labels = { ServerSideEncryption: "AES256", StorageClass: "STANDARD_IA" };
  await s3.putObject({ ...object, ...labels, Body: "plain" });
  expect(await s3.headObject(object)).toMatchObject(labels);
  await stop();
});

test("the first release's Worker cannot read or copy an encrypted object, or add a plain part to one", async () => {
  const { first: old, home, stop } = await startRollout({ worker: release, objects: CURRENT });
  await home.s3.createBucket({ Bucket: object.Bucket });
  await home.s3.putObject({ ...object, ...KEY, Body: "secret" });
  expect(await outcome(old.s3.getObject(object))).toBe("400 InvalidRequest");
  expect(await outcome(old.s3.copyObject({ ...object, Key: "copy", CopySource: "private/k" }))).toBe(
    "400 InvalidRequest",
  );
  const { accessKeyId } = await new Client(home.credentials).share(object.Bucket, "", { public: true });
  expect((await rawRequest(old.endpoint, { path: `/raw/${accessKeyId}/private/k` })).status).toBe(400);

  const upload = { ...object, UploadId: (await home.s3.createMultipartUpload({ ...object, ...KEY })).UploadId };
  const { ETag } = await old.s3.uploadPart({ ...upload, PartNumber: 1, Body: "plain" });
  const completion = { ...upload, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } };
  for (const { s3 } of [old, home])
    expect(await outcome(s3.completeMultipartUpload(completion))).toBe("400 InvalidPart");
  expect(await home.md5Of(object.Bucket, object.Key, KEY)).toBe(md5("secret"));
  await stop();
});
