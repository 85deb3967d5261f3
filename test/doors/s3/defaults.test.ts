import { expect, test } from "vitest";
import { outcome, useS3 } from "./fixture.ts";

const t = useS3();

test("a storage class is kept and reported, and a copy is STANDARD unless it names one", async () => {
  const { Bucket } = t;
  await t.put("a/k", "k", { StorageClass: "REDUCED_REDUNDANCY" });
  await t.put("decoy", "k", { Metadata: { note: '"storageClass":"GLACIER"' } });
  await t.s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/a/k` });
  await t.s3.copyObject({ Bucket, Key: "cold", CopySource: `${Bucket}/a/k`, StorageClass: "GLACIER_IR" });
  const classes = (entries) => entries.map(({ StorageClass }) => StorageClass);
  const expected = ["REDUCED_REDUNDANCY", "GLACIER_IR", "STANDARD", "STANDARD"];
  expect(classes((await t.s3.listObjectsV2({ Bucket })).Contents)).toEqual(expected);
  expect(classes((await t.s3.listObjectVersions({ Bucket })).Versions)).toEqual(expected);
  expect(classes((await t.s3.listObjects({ Bucket, Delimiter: "/" })).Contents)).toEqual(expected.slice(1));
  const attributes = await t.s3.getObjectAttributes({ Bucket, Key: "cold", ObjectAttributes: ["StorageClass"] });
  expect(classes([await t.head("cold"), attributes, await t.head("copy")])).toEqual([
    "GLACIER_IR",
    "GLACIER_IR",
    undefined,
  ]);

  const { UploadId } = await t.s3.createMultipartUpload({ Bucket, Key: "parts", StorageClass: "STANDARD_IA" });
  const [listed] = (await t.s3.listMultipartUploads({ Bucket })).Uploads;
  expect(classes([listed, await t.s3.listParts({ Bucket, Key: "parts", UploadId })])).toEqual([
    "STANDARD_IA",
    "STANDARD_IA",
  ]);
  expect(await outcome(t.put("k", "k", { StorageClass: "CHEAP" }))).toBe("400 InvalidStorageClass");
});

test.each([
  ["getBucketAccelerateConfiguration", {}, {}],
  ["getBucketAbac", {}, { AbacStatus: { Status: "Disabled" } }],
  ["listBucketAnalyticsConfigurations", {}, { IsTruncated: false }],
  ["listBucketInventoryConfigurations", {}, { IsTruncated: false }],
  ["listBucketMetricsConfigurations", {}, { IsTruncated: false }],
  ["listBucketIntelligentTieringConfigurations", {}, { IsTruncated: false }],
  ["putBucketAccelerateConfiguration", { AccelerateConfiguration: { Status: "Suspended" } }, {}],
  ["putBucketRequestPayment", { RequestPaymentConfiguration: { Payer: "BucketOwner" } }, {}],
  ["deleteBucketReplication", {}, {}],
])("%s answers as AWS does when the feature is off", async (method, input, output) => {
  const { $metadata, ...reply } = await t.s3[method]({ Bucket: t.Bucket, ...input });
  expect(reply).toEqual(output);
});

test.each([
  ["getBucketReplication", {}, "404 ReplicationConfigurationNotFoundError"],
  ["getBucketMetricsConfiguration", { Id: "all" }, "404 NoSuchConfiguration"],
  ["restoreObject", { Key: "k" }, "403 InvalidObjectState"],
  ["putBucketAccelerateConfiguration", { AccelerateConfiguration: { Status: "Enabled" } }, "501 NotImplemented"],
  ["putBucketRequestPayment", { RequestPaymentConfiguration: { Payer: "Requester" } }, "501 NotImplemented"],
  ["putBucketAbac", { AbacStatus: { Status: "Enabled" } }, "501 NotImplemented"],
])("%s with %j fails with %s", async (method, input, error) => {
  await t.put("k");
  expect(await outcome(t.s3[method]({ Bucket: t.Bucket, ...input }))).toBe(error);
});
