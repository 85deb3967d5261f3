import { Writable } from "node:stream";
import * as S3 from "@aws-sdk/client-s3";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { bytes, eventually, type SpawnedServer, spawnServer } from "../../support/index.ts";
import { mountApi, startOrigin } from "../../support/origin.ts";
import { keyOf } from "./receiver.ts";
import { addWebhook, bucketOf } from "./scene.ts";

const vars = { EVENT_RETRY_SECONDS: 1, EVENT_LEASE_SECONDS: 8, EVENT_MAX_ATTEMPTS: 3 };

let server: SpawnedServer;
let origin: Awaited<ReturnType<typeof startOrigin>>;
beforeAll(async () => {
  [server, origin] = await Promise.all([spawnServer({ vars }), startOrigin()]);
});
beforeEach(() => origin.reset());

let made = 0;
async function mounted() {
  const name = `mounted-${++made}`;
  await origin.mount(server, name);
  const [bucket, hook] = [bucketOf(server.credentials, name), await addWebhook(server.credentials)];
  await bucket.notify(hook);
  const unconfirmed = async () => (await bucket.events("GET", "status")).unconfirmed;
  const looksAt = (key: string) =>
    origin.requests.filter(({ method, path }) => method === "HEAD" && path === `/${name}/${key}`).length;
  return { ...bucket, hook, unconfirmed, looksAt };
}

const summary = (records) => records.map((record) => `${record.eventName} ${keyOf(record)}`);

/** Lets each change reach the origin, and gives its answer to `lose` instead of passing it on. */
function loseAnswers(lose: (reply) => void) {
  origin.intercept = ({ method }, reply) => {
    if (method === "GET" || method === "HEAD") return;
    reply.writeHead = () => {
      lose(reply);
      return new Writable({ write: (_chunk, _encoding, done) => done() });
    };
  };
}

test("each change made through a mount has its event, and a refused or a direct one has none", async () => {
  const { Bucket, s3, put, hook, isDrained } = await mounted();
  const { ETag, $metadata } = await put("a", bytes(600_000, 1));
  await s3.send(new S3.CopyObjectCommand({ Bucket, Key: "b", CopySource: `${Bucket}/a` }));
  await s3.send(new S3.RenameObjectCommand({ Bucket, Key: "c", RenameSource: `/${Bucket}/b` }));
  const { UploadId } = await s3.send(new S3.CreateMultipartUploadCommand({ Bucket, Key: "parts" }));
  const upload = { Bucket, Key: "parts", UploadId };
  const part = await s3.send(new S3.UploadPartCommand({ ...upload, PartNumber: 1, Body: "part" }));
  await s3.send(
    new S3.CompleteMultipartUploadCommand({
      ...upload,
      MultipartUpload: { Parts: [{ PartNumber: 1, ETag: part.ETag }] },
    }),
  );
  await expect(put("a", "x", { IfNoneMatch: "*" })).rejects.toMatchObject({ name: "PreconditionFailed" });
  await expect(put("damaged", "x", { ChecksumCRC32: "AAAAAQ==" })).rejects.toMatchObject({ name: "BadDigest" });
  await origin.direct.send(new S3.PutObjectCommand({ Bucket, Key: "direct", Body: "x" }));
  const Objects = [{ Key: "a" }, { Key: "parts", ETag: '"other"' }, { Key: "c" }];
  await s3.send(new S3.DeleteObjectsCommand({ Bucket, Delete: { Objects } }));

  await eventually(isDrained);
  const records = await hook.wait(0);
  expect(summary(records)).toEqual([
    "ObjectCreated:Put a",
    "ObjectCreated:Copy b",
    "ObjectCreated:Copy c",
    "ObjectRemoved:Delete b",
    "ObjectCreated:Put parts",
    "ObjectRemoved:Delete a",
    "ObjectRemoved:Delete c",
  ]);
  expect(records[0]).toMatchObject({
    responseElements: { "x-amz-request-id": $metadata.requestId },
    s3: { object: { size: 600_000, eTag: JSON.parse(ETag) } },
  });
});

test("the origin's versions and delete markers show in the events", async () => {
  const { Bucket, s3, put, hook } = await mounted();
  await origin.direct.send(
    new S3.PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: "Enabled" } }),
  );
  const { VersionId } = await put("k");
  const marker = await s3.send(new S3.DeleteObjectCommand({ Bucket, Key: "k" }));
  await s3.send(new S3.DeleteObjectCommand({ Bucket, Key: "k", VersionId: marker.VersionId }));
  expect((await hook.wait(3)).map(({ eventName, s3 }) => [eventName, s3.object.versionId])).toEqual([
    ["ObjectCreated:Put", VersionId],
    ["ObjectRemoved:DeleteMarkerCreated", marker.VersionId],
    ["ObjectRemoved:Delete", marker.VersionId],
  ]);
});

test("a kill between the origin's change and its answer still yields the event", async () => {
  const { Bucket, s3, put, hook, isDrained } = await mounted();
  await put("old");
  const { UploadId } = await s3.send(new S3.CreateMultipartUploadCommand({ Bucket, Key: "parts" }));
  const upload = { Bucket, Key: "parts", UploadId };
  const { ETag } = await s3.send(new S3.UploadPartCommand({ ...upload, PartNumber: 1, Body: "part" }));
  await eventually(isDrained);

  let withheld = 0;
  loseAnswers(() => withheld++);
  const cutOff = Promise.allSettled([
    put("new"),
    s3.send(new S3.DeleteObjectCommand({ Bucket, Key: "old" })),
    s3.send(
      new S3.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } }),
    ),
  ]);
  await eventually(() => withheld === 3);
  await server.kill("SIGKILL");
  expect((await cutOff).map(({ status }) => status)).toEqual(["rejected", "rejected", "rejected"]);
  origin.reset();
  await server.restart();

  const records = (await hook.wait(4)).slice(1);
  expect(summary(records).sort()).toEqual([
    "ObjectCreated:Put new",
    "ObjectCreated:Put parts",
    "ObjectRemoved:Delete old",
  ]);
  expect(records.find((record) => keyOf(record) === "new").s3.object.eTag).toBe("5d41402abc4b2a76b9719d911017c592");
});

test("a change whose answer is lost has its event, even once the bucket is unmounted", async () => {
  const { Bucket, put, hook } = await mounted();
  loseAnswers((reply) => {
    origin.intercept = ({ method }, look) => method === "HEAD" && look.writeHead(404).end();
    reply.destroy();
  });
  await expect(put("k")).rejects.toMatchObject({ name: "OriginError" });
  expect((await mountApi(server, "DELETE", `/${Bucket}`)).status).toBe(200);
  origin.reset();
  expect(summary(await hook.wait(1))).toEqual(["ObjectCreated:Put k"]);
});

test("a change that the origin failed to make has no event", async () => {
  const { Bucket, s3, put, hook, looksAt, unconfirmed } = await mounted();
  await origin.direct.send(new S3.PutObjectCommand({ Bucket, Key: "stays", Body: "x" }));
  origin.intercept = ({ method }, reply) => method !== "HEAD" && reply.writeHead(500).end();
  await expect(put("never")).rejects.toMatchObject({ name: "OriginError" });
  await expect(s3.send(new S3.DeleteObjectCommand({ Bucket, Key: "stays" }))).rejects.toMatchObject({
    name: "OriginError",
  });
  await eventually(() => looksAt("never") >= 2 && looksAt("stays") >= 2);
  expect([await unconfirmed(), hook.records()]).toEqual([2, []]);
});

test("a change that the origin never confirms or denies is listed as failed", async () => {
  const { put, events, hook } = await mounted();
  origin.fail(500);
  await expect(put("k")).rejects.toMatchObject({ name: "OriginError" });
  await eventually(async () => {
    const failed = { key: "k", state: "failed", lastError: expect.stringContaining("never said whether") };
    expect((await events("GET", "failed")).events).toMatchObject([failed]);
  });
  expect(hook.records()).toEqual([]);
});
