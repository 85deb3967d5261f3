import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { MAX_CALLS } from "../../../src/base/cache/edge.ts";
import { spareMemory } from "../../../src/base/memory-budget.ts";
import { SLICE_BYTES as SLICE, sliceAt } from "../../../src/store/cache/sliced-bytes.ts";
import { SMALL_BYTES } from "../../../src/store/cache/small-bytes.ts";
import { bytes } from "../../support/bytes.ts";
import { bytesOf, watchedBucket } from "./watched-bucket.ts";

afterEach(() => vi.restoreAllMocks());

const FILM = bytes(2 * SLICE + 1000);
const ORIGIN = { staleSeconds: 0 };
const same = (got, whole, { offset = 0, length = whole.length } = {}) =>
  Buffer.compare(got, whole.subarray(offset, offset + length)) === 0;

async function filmIn(options) {
  const bucket = await watchedBucket(options);
  await bucket.putElsewhere("film", FILM);
  return bucket;
}

test.each([
  [0, 5, { offset: 0, length: 5 }],
  [SLICE, SLICE + 1, { offset: SLICE, length: 1 }],
  [SLICE - 1, 3 * SLICE, { offset: 0, length: SLICE }],
  [5 * SLICE, 2 ** 40, { offset: 4 * SLICE, length: 4 * SLICE }],
])("byte %i of %i is in the slice %o", (offset, size, slice) => {
  expect(sliceAt(offset, size)).toEqual(slice);
});

test("a seek fetches its slice alone, and every later range comes from the slices", async () => {
  const { get, tap, settle } = await filmIn({ mount: ORIGIN });
  const seek = { offset: SLICE + 500_000, length: 2 };
  expect(same((await get("film", seek)).bytes, FILM, seek)).toBe(true);
  await settle();
  expect(tap.reads).toEqual([[SLICE, SLICE]]);
  expect(same((await get("film")).bytes, FILM)).toBe(true);
  await settle();

  const near = fc.tuple(fc.constantFrom(0, SLICE, 2 * SLICE, FILM.length), fc.integer({ min: -3, max: 3 }));
  const edge = near.map(([at, by]) => Math.min(FILM.length, Math.max(0, at + by)));
  const property = fc.asyncProperty(edge, edge, async (a, b) => {
    fc.pre(a !== b);
    const range = { offset: Math.min(a, b), length: Math.abs(a - b) };
    const { bytes, status } = await get("film", range);
    expect(status).toMatch(/; hit; .*detail=edge/);
    return same(bytes, FILM, range);
  });
  await fc.assert(property, { seed: 7, numRuns: 15 });
  expect(tap.reads.map(([offset]) => offset)).toEqual([SLICE, 0, 2 * SLICE]);
});

test("a slice is finished when its reader goes away", async () => {
  const { request, get, tap, settle } = await filmIn();
  const body = await (await request().cached.find("film")).read({ offset: 0, length: SLICE });
  const reader = body.getReader();
  await reader.read();
  await reader.cancel();
  await settle();
  expect((await get("film", { offset: SLICE - 1, length: 1 })).status).toContain("; hit;");
  expect(tap.reads).toHaveLength(1);
});

test("a slice that the store cuts short fails the reply and is not kept", async () => {
  const { get, tap, settle } = await filmIn();
  tap.alterBody = async (body) => (await bytesOf(body)).subarray(0, SLICE / 2);
  const range = { offset: 0, length: SLICE };
  await expect(get("film", range)).rejects.toThrow();
  await get("film", { offset: 0, length: 10 });
  await settle();
  tap.alterBody = (body) => body;
  expect(same((await get("film", range)).bytes, FILM, range)).toBe(true);
  expect(tap.reads).toHaveLength(3);
});

test("a reply turns to the new version when the old one is only partly cached", async () => {
  const { get, putElsewhere, settle } = await filmIn({ mount: ORIGIN });
  await get("film", { offset: 0, length: 1 });
  await settle();
  const next = bytes(FILM.length, 2);
  await putElsewhere("film", next);
  expect(same((await get("film")).bytes, next)).toBe(true);
});

test("a reply fails rather than mix the cached slices of one version with the bytes of the next", async () => {
  const { request, get, putElsewhere, settle } = await filmIn({ mount: ORIGIN });
  await get("film");
  await settle();
  const old = await request().cached.find("film", { bytes: "all" });
  const next = bytes(FILM.length, 2);
  await putElsewhere("film", next);
  const evicted = vi.spyOn(caches, "open").mockResolvedValue({ match: async () => undefined, put: async () => {} });
  await expect(bytesOf(old.read())).rejects.toThrow();
  evicted.mockRestore();
  expect(same((await get("film")).bytes, next)).toBe(true);
});

test("without the Cache API, a large object is read by the range that was asked for, and a small one is kept", async () => {
  const { get, put, tap } = await filmIn({ vars: { EDGE_CACHE: false } });
  const open = vi.spyOn(caches, "open");
  const range = { offset: SLICE - 5, length: 10 };
  const reply = await get("film", range);
  expect([same(reply.bytes, FILM, range), reply.status]).toEqual([true, "Selvedge; fwd=bypass"]);
  await put("small", bytes(SMALL_BYTES));
  await get("small");
  expect((await get("small")).status).toContain("detail=memory");
  expect(tap.reads).toEqual([
    [SLICE - 5, 10],
    [0, SMALL_BYTES],
  ]);
  expect(open).not.toHaveBeenCalled();
});

test.each([
  ["keeps nothing", { match: async () => undefined, put: async () => {} }],
  ["fails", { match: () => Promise.reject(new Error("down")), put: () => Promise.reject(new Error("down")) }],
  ["ignores ranges", { match: async () => new Response("wrong"), put: (_, response) => response.arrayBuffer() }],
])("replies are whole when the Cache API %s", async (_, cache) => {
  const { get, settle } = await filmIn();
  vi.spyOn(console, "warn").mockImplementation(() => {});
  vi.spyOn(caches, "open").mockResolvedValue(cache);
  const range = { offset: 300_000, length: SLICE };
  expect(same((await get("film", range)).bytes, FILM, range)).toBe(true);
  expect(same((await get("film")).bytes, FILM)).toBe(true);
  await settle();
});

test("an invocation that has used its Cache API calls reads the rest from the store in one piece", async () => {
  const { request, tap, settle } = await filmIn();
  const match = vi.fn(async () => undefined);
  vi.spyOn(caches, "open").mockResolvedValue({ match, put: match });
  const film = await request().cached.find("film");
  for (let count = 0; count < MAX_CALLS / 2; count++) await bytesOf(film.read({ offset: 2 * SLICE, length: 1 }));
  expect(same(await bytesOf(film.read()), FILM)).toBe(true);
  await settle();
  expect([match.mock.calls.length, tap.reads.at(-1)]).toEqual([MAX_CALLS, [0, FILM.length]]);
});

test("a reply that uses its last Cache API call on the way goes on from an object of several pieces", async () => {
  const { request, tap, settle } = await filmIn({ vars: { SEGMENT_BYTES: 2 * SLICE + 500 } });
  const match = vi.fn(async () => undefined);
  vi.spyOn(caches, "open").mockResolvedValue({ match, put: match });
  const film = await request().cached.find("film");
  // Finding the name has taken two calls, and each read takes two.
  for (let count = 2; count < MAX_CALLS / 2; count++) await bytesOf(film.read({ offset: 2 * SLICE, length: 1 }));
  expect(same(await bytesOf(film.read()), FILM)).toBe(true);
  await settle();
  expect(tap.reads.at(-1)).toEqual([2 * SLICE, 1000]);
});

test("memory is bounded: a small object that was pushed out comes from the Cache API", async () => {
  const { request, put, get, tap, settle } = await watchedBucket();
  await put("0", bytes(SMALL_BYTES));
  for (let number = 0; number <= 64; number++) {
    const { store } = request();
    const attributes = { headers: {}, metadata: {} };
    if (number > 0) await store.copy(await store.open({ key: "0" }), { key: `${number}`, attributes });
    await get(`${number}`);
  }
  await settle();
  expect((await get("0")).status).toContain("detail=edge");
  expect((await get("64")).status).toContain("detail=memory");
  expect(tap.reads).toHaveLength(65);
});

test("a reader that hands the cached bytes to a byte stream does not spoil them for the next", async () => {
  const { request, put, get } = await watchedBucket();
  await put("a", "text");
  const body = await (await request().cached.find("a")).read();
  new ReadableStream({ type: "bytes", start: (controller) => controller.enqueue(body) });
  expect(body.length).toBe(0);
  expect((await get("a")).text).toBe("text");
});

test("with no memory to spare, cached bytes still come from the Cache API, and the rest from the store", async () => {
  const { request, putElsewhere, get, tap, settle } = await filmIn();
  const small = bytes(SMALL_BYTES);
  for (let number = 0; number <= 65; number++) await putElsewhere(`${number}`, small);
  for (let number = 0; number <= 64; number++) await get(`${number}`);
  await get("film", { offset: 0, length: 1 });
  await settle();
  const shares = [];
  do shares.push(spareMemory({ projectId: String(shares.length), defer() {} }, 64 * 1024));
  while (shares.at(-1));
  try {
    const reads = tap.reads.length;
    const pushedOut = await get("0");
    expect([same(pushedOut.bytes, small), pushedOut.status, tap.reads.length]).toEqual([
      true,
      expect.stringContaining("detail=edge"),
      reads,
    ]);
    expect((await get("65")).status).toBe("Selvedge; fwd=bypass");
    expect(same(await bytesOf((await request().cached.find("film")).read()), FILM)).toBe(true);
    expect(tap.reads.at(-1)).toEqual([SLICE, SLICE + 1000]);
  } finally {
    for (const release of shares) release?.();
  }
});
