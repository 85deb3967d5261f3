import {
  GetBucketLoggingCommand,
  ListObjectVersionsCommand,
  PutBucketLoggingCommand,
  PutBucketVersioningCommand,
} from "@aws-sdk/client-s3";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { eventually, s3Client } from "../../support/index.ts";
import { mountApi, startOrigin } from "../../support/origin.ts";
import { linesOf, recordsIn, type Scene, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene();
});
afterEach(() => scene.probe.inject());
afterAll(async () => {
  expect((await scene.probe.state()).violations).toEqual([]);
  await scene.stop();
});

const put = (Bucket, LoggingEnabled, s3 = scene.s3) =>
  s3.send(new PutBucketLoggingCommand({ Bucket, BucketLoggingStatus: { LoggingEnabled } }));
const read = async (Bucket) => (await scene.s3.send(new GetBucketLoggingCommand({ Bucket }))).LoggingEnabled;
const visit = (bucket, key = "k") => scene.get(`/${bucket}/${key}`);
const files = (bucket, holder = scene) =>
  eventually(async () => ((all) => all.length > 0 && all)(await holder.objects(bucket)));
const deliveredKeys = async (bucket, holder = scene) =>
  (await holder.objects(bucket)).flatMap(({ bytes }) => recordsIn(bytes)).map(({ key }) => key);
const plain = () => scene.bucket({}, false);

describe("PutBucketLogging", () => {
  test("logging is off at first, reads back as it was put, delivers AWS's format, and turns off", async () => {
    const [bucket, TargetBucket] = [await plain(), await plain()];
    expect(await read(bucket)).toBeUndefined();
    await put(bucket, { TargetBucket, TargetPrefix: "logs/a-" });
    expect(await read(bucket)).toEqual({ TargetBucket, TargetPrefix: "logs/a-" });
    const [{ key, bytes }] = await files(TargetBucket);
    expect(key).toMatch(/^logs\/a-\d{4}(-\d\d){5}-[0-9A-F]{16}$/);
    const [line] = linesOf(Buffer.from(bytes).toString());
    expect(line).toMatch(
      new RegExp(`^${scene.credentials.projectId} ${bucket} \\[.* REST.GET.LOGGING_STATUS - "GET /`),
    );
    await put(bucket, undefined);
    expect(await read(bucket)).toBeUndefined();
    expect(await scene.status(bucket)).toEqual({ bucket, enabled: false });
  });

  test("a partitioned prefix has AWS's folders", async () => {
    const [bucket, TargetBucket] = [await plain(), await plain()];
    const TargetObjectKeyFormat = { PartitionedPrefix: { PartitionDateSource: "EventTime" } };
    await put(bucket, { TargetBucket, TargetPrefix: "p/", TargetObjectKeyFormat });
    expect(await read(bucket)).toMatchObject({ TargetObjectKeyFormat });
    const folders = `p/${scene.credentials.projectId}/us-east-1/${bucket}`;
    expect((await files(TargetBucket))[0].key).toMatch(
      new RegExp(`^${folders}/(\\d{4})/(\\d\\d)/(\\d\\d)/\\1-\\2-\\3-00-00-00-`),
    );
  });

  test("a bad target is refused with its reason, and changes nothing", async () => {
    const [bucket, target] = [await plain(), await plain()];
    const foreign = await (await scene.otherProject()).bucket({}, false);
    const TargetGrants = [{ Permission: "READ", Grantee: { Type: "CanonicalUser", ID: "x" } }];
    for (const [choice, name, message] of [
      [{ TargetBucket: bucket }, "InvalidTargetBucketForLogging", /feed itself/],
      [{ TargetBucket: "no-such-bucket" }, "InvalidTargetBucketForLogging", /does not exist/],
      [{ TargetBucket: foreign }, "AccessDenied", /log target.*another project/],
      [{ TargetBucket: target, TargetPrefix: "a/../" }, "InvalidArgument", /prefix/],
      [{ TargetBucket: target, TargetPrefix: "é".repeat(257) }, "InvalidArgument", /512 bytes/],
      [{ TargetBucket: target, TargetGrants }, "NotImplemented", /TargetGrants/],
      [{}, "MalformedXML", /TargetBucket/],
    ]) {
      const refusal = await put(bucket, { TargetPrefix: "", ...choice }).catch((error) => error);
      expect([refusal.name, refusal.message]).toEqual([name, expect.stringMatching(message)]);
    }
    expect((await scene.status(bucket)).enabled).toBe(false);
  });

  test("it takes manage on the whole bucket and write on the target's prefix", async () => {
    const [bucket, TargetBucket] = [await plain(), await plain()];
    async function attempt(allow, prefix, TargetPrefix) {
      const paths = [
        { bucket, prefix },
        { bucket: TargetBucket, prefix: "mine/" },
      ];
      const keys = await scene.client.register(scene.client.grant.restrict({ allow, paths }));
      return put(bucket, { TargetBucket, TargetPrefix }, s3Client({ ...scene.credentials, ...keys }));
    }
    await expect(attempt(["read", "write", "list", "delete"], "", "mine/")).rejects.toThrow(/"manage"/);
    await expect(attempt(["manage", "write"], "part/", "mine/")).rejects.toThrow(/outside/);
    await expect(attempt(["manage"], "", "mine/")).rejects.toThrow(/log target.*"write"/);
    await expect(attempt(["manage", "write"], "", "mine")).rejects.toThrow(/log target.*outside/);
    await attempt(["manage", "write"], "", "mine/");
    expect(await read(bucket)).toEqual({ TargetBucket, TargetPrefix: "mine/" });
  });
});

test("JSON Lines are delivered in the archive's layout, and a delivery makes no record in a logged target", async () => {
  const target = await scene.bucket();
  const bucket = await scene.bucket({}, { target: { bucket: target, prefix: "in/" } });
  await visit(bucket);
  await eventually(async () => (await scene.status(bucket)).target.lastSentAt !== undefined);
  const [{ key, records }] = await scene.archive(`${scene.tenant(bucket)}/`);
  const [day, hour] = records[0].time.split(/[T:]/);
  expect(key).toBe(
    `${scene.tenant(bucket)}/date=${day}/hour=${hour}/v1-000000000000001-${records[0].requestId}.jsonl.gz`,
  );
  const [copy] = await scene.objects(target);
  expect([copy.key, recordsIn(copy.bytes)]).toEqual([`in/${key}`, records]);
  expect((await scene.logged(target, 2)).map(({ operation }) => operation)).toEqual(["ListObjectsV2", "GetObject"]);
});

test("another project's bucket takes a grant, which is checked at each delivery, and a new one delivers the backlog", async () => {
  const other = await scene.otherProject();
  const target = await other.bucket({}, false);
  const grantFor = () =>
    `${other.client.grant.restrict({ allow: ["write"], paths: [{ bucket: target, prefix: "in" }] })}`;
  const grant = grantFor();
  const bucket = await scene.bucket({}, { target: { bucket: target, prefix: "in/", grant } });
  await visit(bucket, "first");
  await files(target, other);
  const stored = await scene.probe.query("LEDGER", scene.tenant(bucket), "SELECT * FROM state");
  expect(JSON.stringify([stored, await scene.status(bucket)])).not.toContain(grant.slice(-30));

  await other.client.revoke(grant);
  await visit(bucket, "second");
  const failing = { waiting: 1, lastFailure: { message: expect.stringContaining("revoked") } };
  await eventually(async () => expect((await scene.status(bucket)).target).toMatchObject(failing));
  expect(await deliveredKeys(target, other)).toEqual(["first"]);

  await scene.configure(bucket, { target: { bucket: target, prefix: "in/", grant: grantFor() } });
  await eventually(async () => expect(await deliveredKeys(target, other)).toEqual(["first", "second"]));

  await put(bucket, await read(bucket));
  expect((await scene.status(bucket)).target).toMatchObject({ bucket: target, format: "jsonl" });
  await expect(put(bucket, { TargetBucket: target, TargetPrefix: "in/else/" })).rejects.toThrow(/another project/);
});

test("what was recorded is still delivered after logging is turned off and the bucket is deleted", async () => {
  const target = await plain();
  const bucket = await scene.bucket({}, { target: { bucket: target } });
  await visit(bucket);
  await scene.ok("DELETE", `/v1/buckets/${bucket}/logging`);
  await scene.client.deleteBucket(bucket);
  await files(target);
  expect(await deliveredKeys(target)).toEqual(["k"]);
  expect((await scene.ok("GET", `/v1/usage?bucket=${bucket}&by=`)).rows).toMatchObject([{ requests: 1 }]);
});

test("a mounted bucket can be the target, unless it is read-only or leads back here", async () => {
  const origin = await startOrigin();
  await origin.mount(scene.server, "far");
  await origin.mount(scene.server, "far-read-only", { readOnly: true });
  const bucket = await scene.bucket({}, { target: { bucket: "far" } });
  await visit(bucket);
  await eventually(async () => expect(await deliveredKeys("far")).toEqual(["k"]));
  const { endpoint, accessKeyId, secretAccessKey } = scene.credentials;
  const back = { bucket: "back", originBucket: await plain(), endpoint, accessKeyId, secretAccessKey };
  expect((await mountApi(scene.server, "POST", "", back)).status).toBe(201);
  for (const target of ["far-read-only", "back"]) {
    const { body } = await scene.api("PUT", `/v1/buckets/${bucket}/logging`, { target: { bucket: target } });
    expect(body.error.code).toBe("InvalidTargetBucketForLogging");
  }
});

describe.each(["before", "after"])(
  "a failure %s the call has taken effect loses nothing and counts nothing twice",
  (when) => {
    test.each(["LOG_QUEUE.send", "LEDGER.intake.add", "LOGS.put", "CATALOG.writes.put"])("in %s", async (match) => {
      const Bucket = await plain();
      await scene.s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: "Enabled" } }));
      const bucket = await scene.bucket({}, { target: { bucket: Bucket } });
      const strikes = async () => (await scene.probe.state()).struck[`${match.split(".")[0]} ${when}`] ?? 0;
      const earlier = await strikes();
      await scene.probe.inject({ rules: [{ match, when, times: 1 }] });
      expect((await visit(bucket, "one")).status).toBe(403);
      await eventually(async () => (await strikes()) > earlier);
      await visit(bucket, "two");
      await eventually(async () => expect((await deliveredKeys(Bucket)).sort()).toEqual(["one", "two"]));
      expect((await scene.archive(`${scene.tenant(bucket)}/`)).flatMap(({ records }) => records)).toHaveLength(2);
      expect((await scene.ok("GET", `/v1/usage?bucket=${bucket}&by=`)).rows).toMatchObject([{ requests: 2 }]);
      const { Versions } = await scene.s3.send(new ListObjectVersionsCommand({ Bucket }));
      expect(Versions.filter(({ IsLatest }) => !IsLatest)).toEqual([]);
    });
  },
);
