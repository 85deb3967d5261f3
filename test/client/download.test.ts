import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { bytes, startServer } from "../support/index.ts";
import { holds, MIB, startNetwork } from "./network.ts";

let server;
let network;
let client;
const small = bytes(300_000);
const uneven = bytes(11 * MIB + 3, 2);
const CONTENT = { small, uneven };

/** Changes the reply to each request for an object's bytes. */
const onBodies = (change) => async (request, pass) =>
  request.method === "GET" && !request.query.has("attributes") && change(await pass(), request);
const flipped = (reply) => ({ ...reply, body: Buffer.from(reply.body).fill(~reply.body[9], 9, 10) });

beforeAll(async () => {
  server = await startServer();
  network = await startNetwork(server);
  client = network.client();
  await client.createBucket("main");
  await client.upload("main", "small", small);
  const upload = await client.createMultipartUpload("main", "uneven");
  await upload.uploadPart(2, uneven.subarray(0, 6 * MIB));
  await upload.uploadPart(5, uneven.subarray(6 * MIB, 11 * MIB));
  await upload.uploadPart(6, uneven.subarray(11 * MIB));
  await upload.complete();
});
beforeEach(() => network.reset());

describe.each(["small", "uneven"])("a download of the %s object", (key) => {
  const content = CONTENT[key];

  test("is verified, and reports progress", async () => {
    let last;
    const download = await client.download("main", key, { onProgress: (progress) => (last = progress) });
    expect(download).toMatchObject({ verified: true, length: content.length, info: { size: content.length } });
    expect(Buffer.from(await new Response(download.body).arrayBuffer()).equals(content)).toBe(true);
    expect(last).toEqual({ bytes: content.length, totalBytes: content.length });
  });

  test("goes on from where it was cut, more often than its tries", async () => {
    const cutAt = Math.ceil(content.length / 5);
    network.fault = onBodies((reply) => (reply.body.length > cutAt ? { ...reply, cutAt } : reply));
    expect(await holds(network.client({ retry: { attempts: 4, baseDelayMs: 1 } }), "main", key, content)).toBe(true);
    expect(network.requests.filter(({ headers }) => /^bytes=[1-9]/.test(headers.range)).length).toBeGreaterThanOrEqual(
      4,
    );
  });

  test("with one wrong byte fails before its last chunk", async () => {
    network.fault = onBodies(flipped);
    let received = 0;
    const reading = async () => {
      for await (const chunk of await client.download("main", key)) received += chunk.length;
    };
    await expect(reading()).rejects.toMatchObject({ code: "ChecksumMismatch", kind: "damaged" });
    expect(received).toBeLessThan(content.length);
  });
});

describe("a download", () => {
  test("of a small object is one request", async () => {
    await (await client.download("main", "small")).bytes();
    expect(network.requests).toHaveLength(1);
  });

  test("goes on after the server falls silent", async () => {
    network.fault = onBodies((reply, { headers }) => (headers.range ? reply : { ...reply, stallAt: 1000 }));
    expect(
      await holds(network.client({ timeoutMs: 500, retry: { attempts: 50, maxDelayMs: 1 } }), "main", "small", small),
    ).toBe(true);
  });

  test("gives up when its tries bring nothing", async () => {
    network.fault = onBodies((reply) => ({ ...reply, cutAt: 0 }));
    await expect(holds(client, "main", "small", small)).rejects.toMatchObject({ kind: "unavailable" });
    expect(network.requests.length).toBeLessThanOrEqual(9);
  });

  test("never joins two objects", async () => {
    await client.upload("main", "replaced", small);
    network.fault = onBodies((reply, { headers }) => (headers.range ? reply : { ...reply, cutAt: 1000 }));
    const download = await client.download("main", "replaced", { verify: false });
    await client.upload("main", "replaced", bytes(small.length, 3));
    await expect(download.bytes()).rejects.toMatchObject({ code: "ObjectChanged" });
  });

  test("is cancelled with its signal's reason", async () => {
    network.fault = onBodies((reply) => ({ ...reply, stallAt: 1000 }));
    const cancel = new AbortController();
    const download = await client.download("main", "small", {
      signal: cancel.signal,
      onProgress: () => cancel.abort("enough"),
    });
    await expect(download.bytes()).rejects.toBe("enough");
  });

  test("finds the parts by their numbers where the server does not list them", async () => {
    network.fault = (request, pass) =>
      request.query.has("attributes") ? { status: 501 } : onBodies(flipped)(request, pass);
    await expect(holds(client, "main", "uneven", uneven)).rejects.toMatchObject({ code: "ChecksumMismatch" });
  });

  test("says so where the parts cannot be found", async () => {
    network.fault = ({ query }) => (query.has("attributes") || query.has("partNumber")) && { status: 501 };
    const download = await client.download("main", "uneven");
    expect([download.verified, (await download.bytes()).length]).toEqual([false, uneven.length]);
  });

  test.each([
    [{ offset: 5, length: 3 }, 5, 8],
    [{ offset: -4 }, small.length - 4, small.length],
    [{ offset: -1e9, length: 2 }, 0, 2],
    [{ offset: 1e9 }, 0, 0],
    [{ length: 0 }, 0, 0],
  ])("of the range %j has those bytes", async (range, start, end) => {
    expect(await (await client.download("main", "small", range)).bytes()).toEqual(small.slice(start, end));
  });

  test.each(["endpoint", "edgeEndpoint"])("through the %s gives the bytes as they are stored", async (way) => {
    const direct = new Client({ ...server.credentials, endpoint: server[way] });
    const text = "line\n".repeat(1000);
    await direct.upload("main", "packed.txt", gzipSync(text), { contentEncoding: "gzip" });
    await direct.upload("main", "page.html", text);
    await direct.upload("main", "empty.txt", "");
    expect((await client.download("main", "packed.txt")).info.contentEncoding).toBe("gzip");
    for (const [key, stored] of [
      ["packed.txt", gzipSync(text)],
      ["page.html", text],
      ["empty.txt", ""],
    ]) {
      expect(await holds(direct, "main", key, stored), key).toBe(true);
    }
  });
});

test("an object is compared with a source without being fetched", async () => {
  const object = await client.stat("main", "uneven");
  expect(await client.hasSameBytes(object, new Blob([uneven]))).toBe(true);
  for (const other of [uneven.subarray(1), uneven.subarray(0, -1), Buffer.concat([uneven, small])]) {
    expect(await client.hasSameBytes(object, other)).toBe(false);
  }
  expect(await client.hasSameBytes({ ...object, etag: "opaque" }, uneven)).toBeUndefined();
});

describe("a reader", () => {
  test("gives what an array would, wherever it seeks", async () => {
    const reader = await client.openReader("main", "small", { readAhead: 50_000 });
    const read = fc.asyncProperty(fc.nat(small.length + 9), fc.nat(70_000), async (offset, length) => {
      reader.seek(offset);
      const [first, second] = await Promise.all([reader.read(length), reader.read(3)]);
      expect(Buffer.concat([first, second]).equals(small.subarray(offset, offset + length + 3))).toBe(true);
      first.fill(0);
    });
    await fc.assert(read, { seed: 1, numRuns: 30 });
    expect([reader.seek(-2, "end"), reader.seek(-1, "current")]).toEqual([small.length - 2, small.length - 3]);
    expect(() => reader.seek(-1)).toThrow(/position/);
  });

  test("shares one request among small reads, and notices a new object", async () => {
    await client.upload("main", "read", small);
    const reader = await client.openReader("main", "read");
    network.reset();
    for (let count = 0; count < 10; count++) await reader.read(100);
    expect(network.requests).toHaveLength(1);
    await client.upload("main", "read", uneven.subarray(0, small.length));
    await expect(reader.readAt(299_000, 1)).rejects.toMatchObject({ code: "ObjectChanged" });
  });
});
