import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { MAX_PARTS, partSizes } from "../../src/client/transfer/limits.ts";
import { bytes, eventually, startServer } from "../support/index.ts";
import { DROP, holds, keysOf, MIB, never, partNumberOf, startNetwork } from "./network.ts";

let network;
let client;
const partSize = 5 * MIB;
const large = bytes(2 * partSize + 7);
const openUploads = (prefix) => keysOf(client.listMultipartUploads("main", { prefix }));

function* pieces(whole, size = 700_001) {
  for (let at = 0; at < whole.length; at += size) yield whole.subarray(at, at + size);
}

beforeAll(async () => {
  network = await startNetwork(await startServer());
  client = network.client();
  await client.createBucket("main");
});
beforeEach(() => network.reset());

describe("an upload", () => {
  test.each([
    ["text", "é", [0xc3, 0xa9]],
    ["nothing", new Uint8Array(), []],
    ["a buffer", Uint8Array.of(1, 2).buffer, [1, 2]],
    ["a view of part of a buffer", new DataView(Uint8Array.of(1, 2, 3).buffer, 1, 1), [2]],
    ["shared memory", new Uint8Array(new SharedArrayBuffer(2)), [0, 0]],
    ["a Blob", new Blob(["a", "b"]), [97, 98]],
    ["an empty stream", ReadableStream.from([]), []],
    ["a Node stream of text", Readable.from(["a", "", "b"]), [97, 98]],
  ])("takes %s", async (key, source, expected) => {
    const etag = createHash("md5").update(Buffer.from(expected)).digest("hex");
    expect(await client.upload("main", key, source)).toEqual({ bucket: "main", key, size: expected.length, etag });
  });

  test.each([[{}], [undefined], [Readable.from([{}])]])("refuses the source %#, which is not bytes", async (source) => {
    await expect(client.upload("main", "bad", source)).rejects.toMatchObject({ kind: "invalid" });
  });

  test("of exactly one part's size is one request", async () => {
    await client.upload("main", "one", ReadableStream.from(pieces(large.subarray(0, partSize))), { partSize });
    expect(network.requests).toHaveLength(1);
  });

  test("of unknown length goes in parts at the same time, and reports progress", async () => {
    // No part is let through until all three are on their way.
    network.fault = async (request) =>
      void (partNumberOf(request) && (await eventually(() => network.partsSent().length === 3)));
    const seen = [];
    const onProgress = (progress) => seen.push(progress);
    const stored = await client.upload("main", "stream", ReadableStream.from(pieces(large)), { partSize, onProgress });
    expect(stored).toMatchObject({ size: large.length, etag: expect.stringMatching(/-3$/) });
    expect([seen.length, seen.at(-1)]).toEqual([3, { bytes: large.length, totalBytes: undefined }]);
    expect(await holds(client, "main", "stream", large)).toBe(true);
  });

  test("reads no further ahead than its parts in flight, and a cancel leaves the old object and no parts", async () => {
    await client.upload("main", "kept", "old");
    network.fault = (request) => partNumberOf(request) && never();
    let read = 0;
    let isClosed = false;
    async function* endless() {
      try {
        for (; ; read += MIB) yield large.subarray(0, MIB);
      } finally {
        isClosed = true;
      }
    }
    const cancel = new AbortController();
    const upload = client.upload("main", "kept", endless(), { partSize, concurrency: 2, signal: cancel.signal });
    await eventually(() => network.partsSent().length === 2);
    cancel.abort("enough");
    await expect(upload).rejects.toBe("enough");
    expect(read).toBeLessThanOrEqual(3 * partSize);
    expect([isClosed, await openUploads("kept"), await holds(client, "main", "kept", "old")]).toEqual([true, [], true]);
  });

  test("is cancelled while its source is silent", async () => {
    const upload = client.upload("main", "silent", new ReadableStream(), { signal: AbortSignal.timeout(1) });
    await expect(upload).rejects.toMatchObject({ name: "TimeoutError" });
  });

  test("whose source fails stores nothing", async () => {
    async function* failing() {
      yield large;
      throw new Error("disk on fire");
    }
    await expect(client.upload("main", "failed", failing(), { partSize })).rejects.toThrow("disk on fire");
    expect([await openUploads("failed"), await keysOf(client.listObjects("main", { prefix: "failed" }))]).toEqual([
      [],
      [],
    ]);
  });

  test.each([2, 4])("of three bytes that were said to be %i stores nothing", async (size) => {
    await expect(client.upload("main", "short", Readable.from(["abc"]), { size })).rejects.toMatchObject({
      code: "SourceChanged",
    });
    expect(network.requests).toEqual([]);
  });

  test("that is changed on the way is refused", async () => {
    network.fault = (_, pass) => pass({ body: Buffer.from("abd") });
    await expect(client.upload("main", "flipped", "abc")).rejects.toMatchObject({ kind: "damaged" });
  });

  test("keeps to its conditions", async () => {
    const { etag } = await client.upload("main", "lock", "mine", { ifAbsent: true });
    await expect(client.upload("main", "lock", large, { ifAbsent: true, partSize })).rejects.toMatchObject({
      kind: "conflict",
    });
    await client.upload("main", "lock", "next", { ifMatch: etag });
    await expect(client.upload("main", "lock", "late", { ifMatch: etag })).rejects.toMatchObject({
      code: "PreconditionFailed",
    });
  });

  test("that is resumed sends only the parts that are missing or differ", async () => {
    const earlier = await client.createMultipartUpload("main", "resumed");
    await earlier.uploadPart(1, large.subarray(0, partSize));
    await earlier.uploadPart(2, bytes(partSize, 2));
    await earlier.uploadPart(4, "stray");
    network.reset();
    await client.upload("main", "resumed", large, { partSize, resume: { uploadId: earlier.uploadId } });
    expect([network.partsSent(), await holds(client, "main", "resumed", large)]).toEqual([[2, 3], true]);
  });
});

describe("retries", () => {
  test("carry an upload through the loss of each request's first reply", async () => {
    const seen = new Set();
    network.fault = ({ method, path }, pass) =>
      !seen.has(method + path) && seen.add(method + path) && pass().then(() => DROP);
    await client.upload("main", "lossy", large, { partSize });
    network.reset();
    expect(await holds(client, "main", "lossy", large)).toBe(true);
  });

  test.each([
    [503, 3, "unavailable"],
    [429, 3, "unavailable"],
    [403, 1, "denied"],
  ])("of status %i stop after %i", async (status, tries, kind) => {
    network.fault = () => ({ status });
    await expect(client.upload("main", "a", "a")).rejects.toMatchObject({ status, kind });
    expect(network.requests).toHaveLength(tries);
  });

  test("do not repeat a conditional write whose reply was lost", async () => {
    network.fault = (_, pass) => pass().then(() => DROP);
    await expect(client.upload("main", "once", "a", { ifAbsent: true })).rejects.toMatchObject({
      code: "NetworkError",
    });
  });

  test("end a request that gets no answer", async () => {
    network.fault = never;
    await expect(network.client({ timeoutMs: 20 }).stat("main", "a")).rejects.toMatchObject({ code: "Timeout" });
  });
});

describe("a writer", () => {
  test("shows nothing until its commit, keeps the order of writes, and lets a buffer be used again", async () => {
    const writer = client.openWriter("main", "written", { partSize });
    const scratch = new Uint8Array(MIB);
    for (const piece of pieces(large, MIB)) {
      scratch.set(piece);
      await writer.write(scratch.subarray(0, piece.length));
    }
    await expect(client.stat("main", "written")).rejects.toMatchObject({ code: "NoSuchKey" });
    await Promise.all([writer.write("a"), writer.write("b"), writer.commit()]);
    await expect(writer.write("c")).rejects.toThrow(/has been committed/);
    await writer.abort();
    expect(await holds(client, "main", "written", Buffer.concat([large, Buffer.from("ab")]))).toBe(true);
  });

  test("cannot commit after a part has failed", async () => {
    network.fault = (request) => partNumberOf(request) === 1 && { status: 403 };
    const writer = client.openWriter("main", "holed", { partSize });
    await writer.write(large).catch(() => {});
    await expect(writer.commit()).rejects.toMatchObject({ kind: "denied" });
    expect(await openUploads("holed")).toEqual([]);
  });

  test("that is aborted frees its parts", async () => {
    const writer = client.openWriter("main", "aborted", { partSize });
    await writer.write(large);
    expect(await openUploads("aborted")).toEqual(["aborted"]);
    await writer.abort();
    await expect(writer.commit()).rejects.toMatchObject({ name: "AbortError" });
    expect(await openUploads("aborted")).toEqual([]);
  });
});

test("explicit parts may come in any order, from any client, and from another object", async () => {
  await client.upload("main", "tail", "0123456789");
  const started = await client.createMultipartUpload("main", "by hand+é", { contentType: "a/b" });
  const [found] = await Array.fromAsync(client.listMultipartUploads("main", { prefix: "by hand" }));
  expect(found).toMatchObject({ key: "by hand+é", uploadId: started.uploadId, createdAt: expect.any(Date) });
  await found.copyPart(9, { bucket: "main", key: "tail" }, { offset: 2, length: 3 });
  await client.multipartUpload("main", found.key, found.uploadId).uploadPart(4, new Blob([large]));
  expect(await started.listParts()).toMatchObject([
    { partNumber: 4, size: large.length },
    { partNumber: 9, size: 3 },
  ]);
  expect(await started.complete()).toMatchObject({ size: large.length + 3 });
  expect(await holds(client, "main", found.key, Buffer.concat([large, Buffer.from("234")]))).toBe(true);
});

describe("part sizes", () => {
  const capacity = (sizeOf) => Array.from({ length: MAX_PARTS }, (_, index) => sizeOf(index + 1));

  test.each([0, 8 * MIB * MAX_PARTS + 1, 95 * MIB * MAX_PARTS, undefined])(
    "hold %s bytes in requests under 100 MB",
    (length) => {
      const sizes = capacity(partSizes(length, undefined));
      expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThanOrEqual(length ?? 490 * 1024 * MIB);
      expect(Math.max(...sizes)).toBeLessThan(100e6);
    },
  );

  test("are refused beyond that", () => {
    expect(() => partSizes(95 * MIB * MAX_PARTS + 1, undefined)).toThrow(/upload's size/);
    expect(() => partSizes(1, 96 * MIB)).toThrow(/partSize/);
  });
});
