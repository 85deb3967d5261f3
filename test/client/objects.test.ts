import {
  GetObjectTaggingCommand,
  HeadObjectCommand,
  PutBucketVersioningCommand,
  PutObjectCommand,
  UploadPartCopyCommand,
} from "@aws-sdk/client-s3";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { s3Client, startServer } from "../support/index.ts";
import { holds, keysOf, MIB, startNetwork } from "./network.ts";

let server;
let network;
let client;
let s3;
const at = (key, bucket = "main") => ({ bucket, key });
const versioned = (Bucket) =>
  s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: "Enabled" } }));

beforeAll(async () => {
  server = await startServer();
  network = await startNetwork(server);
  client = network.client();
  s3 = s3Client(server.credentials);
  for (const name of ["main", "other"]) await client.createBucket(name);
});
beforeEach(() => network.reset());

describe("buckets", () => {
  test("creating one twice fails, and ensuring it does not", async () => {
    const made = await client.createBucket("twice");
    await expect(client.createBucket("twice")).rejects.toMatchObject({
      code: "BucketAlreadyOwnedByYou",
      kind: "conflict",
    });
    expect(await client.ensureBucket("twice")).toEqual(made);
    expect(await client.getBucket("twice")).toEqual({ name: "twice", createdAt: expect.any(Date) });
    await client.deleteBucket("twice");
    await expect(client.getBucket("twice")).rejects.toMatchObject({ code: "NoSuchBucket", kind: "notFound" });
  });

  test("another project's cannot be ensured or got", async () => {
    const stranger = new Client(await server.createProject("stranger"));
    await expect(stranger.ensureBucket("main")).rejects.toMatchObject({ code: "BucketAlreadyExists" });
    await expect(stranger.getBucket("main")).rejects.toMatchObject({ kind: "denied" });
  });

  test("are listed from a cursor", async () => {
    for (const name of ["page-a", "page-b", "page-c"]) await client.ensureBucket(name);
    const listed = await Array.fromAsync(client.listBuckets({ prefix: "page-", cursor: "page-a" }));
    expect(listed.map(({ name }) => name)).toEqual(["page-b", "page-c"]);
  });

  test("one is deleted with its versions, markers and uploads, but only by a grant that may delete it", async () => {
    await client.createBucket("full");
    await versioned("full");
    for (const key of ["a", "a", "b", "bell\u0007"]) await client.upload("full", key, key);
    await client.deleteObject("full", "b");
    await client.createMultipartUpload("full", "open");
    await expect(client.deleteBucket("full")).rejects.toMatchObject({ code: "BucketNotEmpty" });
    const lesser = new Client(await client.share("full", "", { allow: ["read", "list", "write", "delete"] }));
    await expect(lesser.deleteBucket("full", { withObjects: true })).rejects.toMatchObject({ kind: "denied" });
    expect(await client.deleteBucket("full", { withObjects: true })).toEqual({ deletedObjects: 5 });
  });
});

describe("an object's attributes", () => {
  const attributes = {
    contentType: "text/csv",
    cacheControl: "max-age=60",
    contentDisposition: 'attachment; filename="a.csv"',
    contentLanguage: "de",
    expires: "Thu, 01 Jan 2099 00:00:00 GMT",
    metadata: { plain: "a b", text: " naïve  猫\n", word: "=?UTF-8?B?YQ==?=", empty: "" },
  };

  test("come back as they were given, and nothing else is stored", async () => {
    const { etag } = await client.upload("main", "full", "abc", attributes);
    expect(await client.stat("main", "full")).toEqual({
      ...at("full"),
      size: 3,
      etag,
      lastModified: expect.any(Date),
      ...attributes,
    });
    await client.upload("main", "bare.png", "");
    const bare = await s3.send(new HeadObjectCommand({ Bucket: "main", Key: "bare.png" }));
    expect([bare.ContentType, bare.CacheControl]).toEqual(["image/png", undefined]);
  });

  test("are updated one at a time, and the bytes and tags stay", async () => {
    await s3.send(new PutObjectCommand({ Bucket: "main", Key: "tagged", Body: "abc", Tagging: "a=b" }));
    await client.updateMetadata("main", "tagged", attributes);
    await client.updateMetadata("main", "tagged", { metadata: { only: "this" }, cacheControl: "" });
    const { cacheControl, ...info } = await client.stat("main", "tagged");
    expect([cacheControl, info.contentType, info.expires, info.metadata]).toEqual([
      undefined,
      "text/csv",
      attributes.expires,
      { only: "this" },
    ]);
    expect(await holds(client, "main", "tagged", "abc")).toBe(true);
    expect((await s3.send(new GetObjectTaggingCommand({ Bucket: "main", Key: "tagged" }))).TagSet).toHaveLength(1);
  });

  test.each([[{ metadata: { "a b": "c" } }], [{ contentType: "a\r\nb: c" }]])(
    "%j is refused before anything is sent",
    async (bad) => {
      await expect(client.upload("main", "bad", "", bad)).rejects.toMatchObject({ kind: "invalid" });
      expect(network.requests).toEqual([]);
    },
  );

  test("a stat tells a missing object from a missing bucket", async () => {
    await expect(client.stat("main", "none")).rejects.toMatchObject({
      code: "NoSuchKey",
      status: 404,
      requestId: expect.any(String),
    });
    await expect(client.stat("none", "none")).rejects.toMatchObject({ code: "NoSuchBucket" });
  });
});

describe("a listing", () => {
  // In the order of their UTF-8 bytes, which puts the last two the other way round from JavaScript.
  const keys = ["l/\u0001", "l/a b+c%", "l/a/1", "l/a/2", "l/b", "l/c//d", "l/\uffee", "l/😀"];
  const top = ["l/\u0001", "l/a b+c%", "l/a/", "l/b", "l/c/", "l/\uffee", "l/😀"];
  beforeAll(() => Promise.all(keys.map((key) => client.upload("main", key, key, { metadata: { key } }))));

  test.each([2, 1000])("keeps byte order over pages of %i", async (pageSize) => {
    expect(await keysOf(client.listObjects("main", { prefix: "l/", recursive: true, pageSize }))).toEqual(keys);
    expect(await keysOf(client.listObjects("main", { prefix: "l/", pageSize }))).toEqual(top);
  });

  test("goes on after any cursor, a folder included", async () => {
    for (const [index, cursor] of top.entries()) {
      expect(await keysOf(client.listObjects("main", { prefix: "l/", cursor }))).toEqual(top.slice(index + 1));
    }
  });

  test("fetches only the pages that are read, and metadata only if asked", async () => {
    const { value } = await client.listObjects("main", { prefix: "l/", pageSize: 1 }).next();
    expect([value.metadata, network.requests.length]).toEqual([undefined, 1]);
    const entries = await Array.fromAsync(
      client.listObjects("main", { prefix: "l/", recursive: true, metadata: true }),
    );
    expect(entries.map(({ metadata }) => metadata.key)).toEqual(keys);
  });
});

describe("copying and moving", () => {
  test.each(["main", "other"])("to %s keeps bytes and metadata", async (bucket) => {
    await client.upload("main", "from é+?", "abc", { metadata: { a: "b" } });
    await client.copy(at("from é+?"), at("copied", bucket));
    expect(await client.move(at("from é+?"), at("moved", bucket))).toMatchObject({ bucket, key: "moved", size: 3 });
    await expect(client.stat("main", "from é+?")).rejects.toMatchObject({ code: "NoSuchKey" });
    for (const key of ["copied", "moved"]) {
      const download = await client.download(bucket, key);
      expect([await download.text(), download.info.metadata]).toEqual(["abc", { a: "b" }]);
    }
  });

  test("an earlier version can be copied back", async () => {
    await client.createBucket("history");
    await versioned("history");
    const { versionId } = await client.upload("history", "a", "old");
    await client.upload("history", "a", "new");
    await client.copy({ ...at("a", "history"), versionId }, at("a", "history"));
    expect(await holds(client, "history", "a", "old")).toBe(true);
  });

  test("a move onto itself is refused", async () => {
    await expect(client.move(at("full"), at("full"), { contentType: "a/b" })).rejects.toThrow(/onto itself/);
  });

  test("a move does not delete an object that was written after the copy", async () => {
    await client.upload("main", "raced", "first");
    network.fault = async ({ method }) =>
      void (method === "DELETE" && (await client.upload("main", "raced", "second")));
    await expect(client.move(at("raced"), at("raced", "other"))).rejects.toThrow(/replaced meanwhile/);
    expect([await holds(client, "main", "raced", "second"), await holds(client, "other", "raced", "first")]).toEqual([
      true,
      true,
    ]);
  });

  test("a large copy between buckets goes in parts, with its metadata and tags", async () => {
    await s3.send(
      new PutObjectCommand({
        Bucket: "main",
        Key: "huge",
        Body: Buffer.alloc(5 * MIB, 1),
        Tagging: "a=b",
        Metadata: { c: "d" },
      }),
    );
    // The object is said to be larger than it is, and each range is cut down to match.
    const ranges = [];
    network.fault = async ({ method, headers, query }, pass) => {
      if (method === "HEAD")
        return pass().then((reply) => ({ ...reply, headers: { ...reply.headers, "content-length": 600 * MIB } }));
      if (!headers["x-amz-copy-source-range"]) return undefined;
      ranges.push(headers["x-amz-copy-source-range"]);
      const part = {
        Bucket: "other",
        Key: "huge",
        UploadId: query.get("uploadId"),
        PartNumber: Number(query.get("partNumber")),
      };
      const { CopyPartResult } = await s3.send(new UploadPartCopyCommand({ ...part, CopySource: "main/huge" }));
      return { status: 200, body: `<CopyPartResult><ETag>${CopyPartResult.ETag}</ETag></CopyPartResult>` };
    };
    await client.copy(at("huge"), at("huge", "other"));
    expect(ranges.sort()).toEqual([`bytes=0-${512 * MIB - 1}`, `bytes=${512 * MIB}-${600 * MIB - 1}`]);
    expect((await s3.send(new HeadObjectCommand({ Bucket: "other", Key: "huge" }))).Metadata).toEqual({ c: "d" });
    expect((await s3.send(new GetObjectTaggingCommand({ Bucket: "other", Key: "huge" }))).TagSet).toEqual([
      { Key: "a", Value: "b" },
    ]);
  });
});

describe("deleting", () => {
  test.each(["", ".", "a/..", undefined])("the key %j never reaches the bucket itself", async (key) => {
    await expect(client.deleteObject("other", key)).rejects.toMatchObject({ kind: "invalid" });
    expect(network.requests).toEqual([]);
  });

  test("many refuses one key in place of a list", async () => {
    await expect(client.deleteObjects("main", "ab")).rejects.toMatchObject({ kind: "invalid" });
    expect(network.requests).toEqual([]);
  });

  test("with an ETag, a changed object is refused and one that is gone counts as deleted", async () => {
    const { etag } = await client.upload("main", "twice", "a");
    await expect(client.deleteObject("main", "twice", { ifMatch: "other" })).rejects.toMatchObject({ status: 412 });
    await client.deleteObject("main", "twice", { ifMatch: etag });
    await expect(client.deleteObject("main", "twice", { ifMatch: etag })).resolves.toBeUndefined();
  });

  test("takes an ETag with its quotes, as an upload does", async () => {
    const { etag } = await client.upload("main", "quoted", "a");
    await client.deleteObject("main", "quoted", { ifMatch: `"${etag}"` });
    expect(await keysOf(client.listObjects("main", { prefix: "quoted" }))).toEqual([]);
  });

  test("many goes in batches that the server takes, however long the keys", async () => {
    const keys = Array.from({ length: 1001 }, (_, index) => String(index).padEnd(1024, "&"));
    expect(await client.deleteObjects("main", keys)).toEqual({ deleted: 1001, failed: [] });
  });

  test("many names those that were refused, and deletes the rest", async () => {
    for (const key of ["d/\r\n<a>", "e/kept"]) await client.upload("main", key, "");
    const narrow = new Client(await client.share("main", "d/", { allow: ["delete"] }));
    expect(await narrow.deleteObjects("main", ["d/\r\n<a>", "e/kept"])).toMatchObject({
      deleted: 1,
      failed: [{ key: "e/kept", error: { kind: "denied" } }],
    });
    expect(await keysOf(client.listObjects("main", { prefix: "d/" }))).toEqual([]);
  });
});

describe("a client's options", () => {
  test("that are undefined keep their defaults, so tries stay bounded", async () => {
    network.fault = () => ({ status: 503 });
    const unset = new Client({ ...network.credentials, retry: { attempts: undefined, baseDelayMs: 0 } });
    await expect(unset.info()).rejects.toMatchObject({ kind: "unavailable" });
    expect(network.requests).toHaveLength(5);
  });

  test.each([
    [{ retry: { attempts: Number.NaN } }, "retry.attempts"],
    [{ retry: { maxDelayMs: -1 } }, "retry.maxDelayMs"],
    [{ timeoutMs: Number.POSITIVE_INFINITY }, "timeoutMs"],
  ])("are refused by name if they are %o", (options, name) => {
    expect(() => new Client({ ...server.credentials, ...options })).toThrow(name);
  });
});
