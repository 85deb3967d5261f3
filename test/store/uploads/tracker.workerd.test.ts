import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { combineEtags } from "../../../src/base/integrity/etag.ts";
import { randomId } from "../../../src/base/random-id.ts";
import { catalogOf } from "../../../src/store/catalog/address.ts";
import { addressOf, trackerOf } from "../../../src/store/uploads/address.ts";
import { eventually } from "../../support/eventually.ts";

const actor = { requestId: "r", principalId: "p" };
const segment = (size = 10) => ({ piece: randomId(32), size, md5: randomId(16), storedAt: Date.now() });
const part = (size: number, number = 1) => ({ number, size, etag: randomId(16) });

async function begin() {
  const bucket = { id: randomId(16), name: "bucket", projectId: "p", kind: "native", createdAt: 0 };
  const catalog = catalogOf(env, bucket.id);
  await catalog.bucket.create(bucket, {});
  const address = addressOf(
    bucket,
    await catalog.uploads.open({ key: "k", attributes: { headers: {}, metadata: {} } }),
  );
  const trashed = () =>
    runInDurableObject(env.CATALOG.getByName(bucket.id), (_, { storage }) =>
      storage.sql
        .exec("SELECT piece FROM trash")
        .toArray()
        .map(({ piece }) => piece),
    );
  return { catalog, address, tracker: trackerOf(env, address), trashed };
}

test.each([[[0, 1, 2]], [[2, 1, 0]], [[1, 2, 0]], [[0, 2, 1]]])(
  "segments that finish in the order %j count only when all are in",
  async (order) => {
    const { catalog, address, tracker } = await begin();
    const [segments, verified] = [[segment(), segment(), segment()], part(30)];
    for (const index of order) {
      expect(await tracker.listParts(address, 0, 10)).toEqual([]);
      if (index === 2) await tracker.finishPart(address, "a", verified, { segment: segments[2], index });
      else await tracker.addSegment(address, "a", segments[index], index);
    }
    await tracker.complete(address, { parts: [verified] }, actor);
    const found = await catalog.reads.open({ key: "k" }, { bytes: "all" });
    expect(found.segments.map(({ piece }) => piece)).toEqual(segments.map(({ piece }) => piece));
  },
);

test("a segment that is not really the last, or a wrong size, counts no part", async () => {
  const { address, tracker } = await begin();
  await tracker.addSegment(address, "a", segment(), 1);
  await expect(tracker.finishPart(address, "a", part(10), { segment: segment(), index: 0 })).rejects.toThrow(
    "past the one",
  );
  await expect(tracker.finishPart(address, "b", part(11), { segment: segment(), index: 0 })).rejects.toThrow(
    "do not add up",
  );
  expect(await tracker.listParts(address, 0, 10)).toEqual([]);
});

test.each(["complete", "abort"])(
  "when the Catalog has committed and the tracker never heard, a later %s loses nothing",
  async (next) => {
    const { catalog, address, tracker, trashed } = await begin();
    const [used, unused, verified] = [segment(), segment(), part(10)];
    await tracker.finishPart(address, "a", verified, { segment: used, index: 0 });
    await tracker.finishPart(address, "b", part(10, 2), { segment: unused, index: 0 });
    const info = await catalog.writes.complete(
      address,
      { size: 10, etag: combineEtags([verified.etag]), segments: [used] },
      undefined,
      actor,
    );
    if (next === "complete")
      expect(await tracker.complete(address, { parts: [verified] }, actor)).toMatchObject({ identity: info.identity });
    else await expect(tracker.abort(address)).rejects.toMatchObject({ code: "NoSuchUpload" });
    await eventually(async () => expect(await trashed()).toEqual([unused.piece]));
  },
);

test("10,000 parts complete without a byte in R2, and their segments are read a page at a time", async () => {
  const { catalog, address, tracker } = await begin();
  const size = 5 * 1024 * 1024;
  const parts = Array.from({ length: 10_000 }, (_, index) => part(size, index + 1));
  await runInDurableObject(env.TRACKER.getByName(`${address.bucketId}/${address.uploadId}`), async (instance) => {
    for (const each of parts)
      await instance.call("upload", "finishPart", [
        address,
        `${each.number}`,
        each,
        { segment: segment(size), index: 0 },
      ]);
  });
  const info = await tracker.complete(address, { parts }, actor);
  expect(info).toMatchObject({
    size: 10_000 * size,
    partsCount: 10_000,
    etag: combineEtags(parts.map(({ etag }) => etag)),
  });
  expect((await catalog.reads.open({ key: "k" }, { bytes: "all" })).segments).toHaveLength(500);
  const last = await catalog.reads.open({ key: "k" }, { bytes: "all", partNumber: 10_000 });
  expect(last.segments).toMatchObject([{ offset: 9999 * size, size }]);
});

test("deleting a long object trashes a few pieces at once, and the alarm takes the rest", async () => {
  const { catalog, address } = await begin();
  const segments = Array.from({ length: 2500 }, () => segment());
  await catalog.writes.put(
    { key: "k", attributes: { headers: {}, metadata: {} } },
    { size: 25_000, etag: "e", segments, parts: segments },
    "Put",
    actor,
  );
  const counts = (sql) =>
    ["trash", "parts"].map((table) => sql.exec(`SELECT COUNT(*) AS count FROM ${table}`).one().count);
  const stub = env.CATALOG.getByName(address.bucketId);
  await runInDurableObject(stub, async (instance, { storage }) => {
    await instance.call("deletes", "many", [[{ key: "k" }], actor]);
    expect(counts(storage.sql)).toEqual([16, 2484]);
  });
  await eventually(async () =>
    expect(await runInDurableObject(stub, (_, { storage }) => counts(storage.sql))).toEqual([2500, 0]),
  );
});
