import { expect, test } from "vitest";
import { callApi, narrow, useS3 } from "../../doors/s3/fixture.ts";
import { eventually } from "../../support/index.ts";

const t = useS3({ vars: { LOG_FLUSH_SECONDS: 1 }, quiet: true });

test("logs that are delivered with it expire, also after the configuration is put back through S3", async () => {
  const { endpoint, accessGrant } = t.server.credentials;
  const logged = await t.newBucket();
  const target = { bucket: t.Bucket, grant: narrow(accessGrant, { maxObjectTtlSeconds: 2 }) };
  await callApi(endpoint, "PUT", `/v1/buckets/${logged}/logging`, accessGrant, { target });
  const { LoggingEnabled } = await t.s3.getBucketLogging({ Bucket: logged });
  await t.s3.putBucketLogging({ Bucket: logged, BucketLoggingStatus: { LoggingEnabled } });
  await eventually(async () => (await t.keys()).length > 0);
  await eventually(async () => (await t.keys()).length === 0);
});

test("a Deny in the target's policy holds for log delivery, which goes on once it is lifted", async () => {
  const { endpoint, accessGrant } = t.server.credentials;
  const logged = await t.newBucket();
  const logging = (method: string, body?: object) =>
    callApi(endpoint, method, `/v1/buckets/${logged}/logging`, accessGrant, body);
  const deny = (path: string) => {
    const Statement = {
      Effect: "Deny",
      Principal: "*",
      Action: "s3:PutObject",
      Resource: `arn:aws:s3:::${t.Bucket}/${path}`,
    };
    return t.s3.putBucketPolicy({ Bucket: t.Bucket, Policy: JSON.stringify({ Statement }) });
  };
  await deny("*");
  expect((await logging("PUT", { target: { bucket: t.Bucket } })).status).toBe(403);
  await deny("*.gz");
  await logging("PUT", { target: { bucket: t.Bucket } });
  await t.s3.headBucket({ Bucket: logged });
  await eventually(async () =>
    expect((await logging("GET")).json.target.lastFailure.message).toContain("policy denies"),
  );
  expect(await t.keys()).toEqual([]);
  await t.s3.deleteBucketPolicy({ Bucket: t.Bucket });
  await logging("PUT", { target: { bucket: t.Bucket } });
  await eventually(async () => (await t.keys()).length > 0);
});
