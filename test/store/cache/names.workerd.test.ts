import { afterEach, describe, expect, test, vi } from "vitest";
import { ServiceError } from "../../../src/base/errors.ts";
import { MAX_NEW_NAMES } from "../../../src/store/cache/reader.ts";
import { bytes } from "../../support/bytes.ts";
import { attributes, bytesOf, uploadOf, watchedBucket } from "./watched-bucket.ts";

afterEach(() => vi.restoreAllMocks());

function later(seconds) {
  const now = Date.now() + seconds * 1000;
  vi.spyOn(Date, "now").mockReturnValue(now);
}

const KINDS = [
  ["a native bucket", undefined],
  ["an origin", { staleSeconds: 0 }],
];

describe.each(KINDS)("names of %s", (_, mount) => {
  test("a hot object, an absent name and a listing make no call to the store or the Cache API", async () => {
    const { put, get, request, tap, settle } = await watchedBucket({ mount });
    await put("page", "hello");
    const visit = async () => [
      (await get("page")).text,
      (await get("page.br")).text,
      (await request().cached.list({ prefix: "", limit: 10 })).entries.length,
    ];
    await visit();
    await settle();
    const open = vi.spyOn(caches, "open");
    for (let count = 0; count < 20; count++) expect(await visit()).toEqual(["hello", undefined, 1]);
    expect([tap.opens, tap.lists, tap.reads.length, open.mock.calls.length]).toEqual([2, 1, 1, 0]);
    expect((await get("page")).status).toMatch(/^Selvedge; hit; ttl=35\d\d; detail=memory$/);
  });

  test.each([
    ["put", (store) => store.put({ key: "a", attributes }, uploadOf("new")), ["new", "other"]],
    ["delete", (store) => store.delete([{ key: "a" }, { key: "b" }]), [undefined, undefined]],
    ["rename", (store) => store.rename({ from: "b", to: "a" }), ["other", undefined]],
    ["copy", async (store) => store.copy(await store.open({ key: "b" }), { key: "a", attributes }), ["other", "other"]],
    [
      "completed upload",
      async ({ uploads }) => {
        const upload = await uploads.create({ key: "a", attributes });
        const ref = { key: "a", uploadId: upload.uploadId };
        const { etag } = await uploads.putPart(ref, 1, () => uploadOf("parts"));
        await uploads.complete(ref, { parts: [{ number: 1, etag }] });
      },
      ["parts", "other"],
    ],
  ])("a %s shows at once, in reads and listings", async (_, write, expected) => {
    const { put, get, request, settle } = await watchedBucket({ mount });
    await put("a", "old");
    await put("b", "other");
    const texts = async () => [(await get("a")).text, (await get("b")).text];
    const sizes = async () => (await request().cached.list({ prefix: "", limit: 10 })).entries.map(({ size }) => size);
    expect([await texts(), await sizes()]).toEqual([
      ["old", "other"],
      [3, 5],
    ]);
    await settle();
    await write(request().store);
    expect(await texts()).toEqual(expected);
    expect(await sizes()).toEqual(expected.flatMap((text) => text?.length ?? []));
  });

  test("an answer that was on its way during a write is not kept", async () => {
    const { put, get, request, tap, settle } = await watchedBucket({ mount });
    const writeDuring = async (text, read) => {
      tap.afterAnswer = async () => {
        tap.afterAnswer = async () => {};
        await put("a", text);
      };
      await read();
      await settle();
    };
    await writeDuring("made", () => get("a"));
    await writeDuring("replaced", () => get("a"));
    expect((await get("a")).text).toBe("replaced");
    const list = () => request().cached.list({ prefix: "", limit: 1 });
    await writeDuring("x", list);
    expect((await list()).entries[0].size).toBe(1);
  });

  test("a write elsewhere shows when the time is up, and an unchanged object is not fetched again", async () => {
    const { putElsewhere, get, tap, settle } = await watchedBucket({ mount });
    await putElsewhere("same", "same");
    await putElsewhere("changed", "old");
    expect((await get("same")).status).toBe("Selvedge; fwd=uri-miss; stored");
    await get("changed");
    await putElsewhere("changed", "new");
    expect((await get("changed")).text).toBe("old");
    await settle();
    later(3601);
    expect(await get("same")).toMatchObject({
      text: "same",
      status: "Selvedge; fwd=stale; fwd-status=304; detail=memory",
    });
    expect(await get("changed")).toMatchObject({ text: "new", status: "Selvedge; fwd=miss; stored" });
    expect(tap.reads).toHaveLength(3);
  });

  test("a hot name is renewed after the reply, by one request, before it lapses", async () => {
    const { putElsewhere, get, tap, settle } = await watchedBucket({ mount });
    await putElsewhere("a", "text");
    await get("a");
    later(3500);
    const statuses = await Promise.all([get("a"), get("a"), get("a")]);
    await settle();
    later(200);
    for (const { status } of [...statuses, await get("a")]) expect(status).toContain("; hit;");
    expect(tap.opens).toBe(2);
  });

  test("a trusted name whose bytes were never cached gives the new object when it has been replaced", async () => {
    // Without a trash, a native name cannot be read as it stands either.
    const { putElsewhere, get, request } = await watchedBucket({ mount, vars: { TRASH_SECONDS: 0 } });
    const [old, newer] = [bytes(5000, 1), bytes(5001, 2)];
    await putElsewhere("a", old);
    await putElsewhere("b", old);
    const [, held] = [await request().cached.find("a"), await request().cached.find("b")];
    const trusted = await request().cached.find("b");
    await putElsewhere("a", newer);
    await putElsewhere("b", newer);
    expect((await get("a")).bytes).toEqual(newer);
    await expect(trusted.read()).rejects.toMatchObject({ code: "ServiceUnavailable" });
    expect(await bytesOf(held.read())).toEqual(old);
    expect((await get("b")).bytes).toEqual(newer);
  });
});

test.each([3, 5000])(
  "a fresh native name of %i bytes is read without asking the Catalog, even if it has been replaced",
  async (size) => {
    const { putElsewhere, get, request, tap } = await watchedBucket();
    await putElsewhere("a", bytes(size, 1));
    await request().cached.find("a");
    await putElsewhere("a", bytes(size, 2));
    expect([(await get("a")).bytes, tap.opens]).toEqual([bytes(size, 1), 1]);
  },
);

test("an object that expires is not served from the cache afterwards", async () => {
  const { put, get, tap } = await watchedBucket();
  await put("a", "text", { expiresAt: Date.now() + 600_000 });
  await get("a");
  later(601);
  await get("a");
  expect(tap.opens).toBe(2);
});

test("a request for very many names, as for an archive, leaves the later ones out of the cache", async () => {
  const { put, get, request, tap } = await watchedBucket();
  await put("late", "text");
  const { cached } = request();
  for (let number = 0; number < MAX_NEW_NAMES; number++) await cached.find(`${number}`);
  expect((await cached.find("late")).info.size).toBe(4);
  await get("0");
  await get("late");
  expect(tap.opens).toBe(MAX_NEW_NAMES + 2);
});

test("two buckets share nothing, though key and bytes have one identity", async () => {
  const [one, two] = [await watchedBucket(), await watchedBucket()];
  await one.put("a", "one");
  await two.put("a", "two");
  expect([(await one.get("a")).text, (await two.get("a")).text]).toEqual(["one", "two"]);
});

test("requests that arrive together ask an origin once", async () => {
  const { putElsewhere, get, tap } = await watchedBucket({ mount: { staleSeconds: 0 } });
  await putElsewhere("a", "text");
  // The clock stands still, so that a slow machine cannot end a turn.
  later(0);
  const replies = await Promise.all(Array.from({ length: 30 }, () => get("a")));
  expect(new Set(replies.map(({ text }) => text))).toEqual(new Set(["text"]));
  expect(tap.reads).toHaveLength(1);
  expect(tap.opens).toBeLessThanOrEqual(2);
});

describe("a failing origin", () => {
  async function failing(staleSeconds, failure = () => Promise.reject(new ServiceError("OriginError", "It is down."))) {
    const bucket = await watchedBucket({ mount: { ttlSeconds: 10, staleSeconds } });
    await bucket.putElsewhere("a", "text");
    await bucket.get("a");
    await bucket.get("absent");
    await bucket.settle();
    bucket.tap.afterAnswer = failure;
    later(20);
    return bucket;
  }

  test("is bridged for the mount's time and no longer, and is given a rest", async () => {
    const { get, tap } = await failing(60);
    expect(await get("a")).toMatchObject({
      text: "text",
      status: expect.stringMatching(/hit; ttl=-\d+; detail=origin-failed/),
    });
    expect((await get("absent")).bytes).toBeUndefined();
    expect(tap.opens).toBe(3);
    await expect(get("never-seen")).rejects.toMatchObject({ code: "OriginError" });
    later(51);
    await expect(get("a")).rejects.toMatchObject({ code: "OriginError" });
  });

  test("is not bridged unless the mount allows it", async () => {
    await expect((await failing(0)).get("a")).rejects.toMatchObject({ code: "OriginError" });
  });

  test("is bridged when it hangs", async () => {
    const { promise, resolve } = Promise.withResolvers();
    const { get, settle } = await failing(60, () => promise);
    expect((await get("a")).text).toBe("text");
    resolve();
    await settle();
  });

  test("is still bridged after a write that failed, but not after a delete", async () => {
    const { get, request, settle } = await failing(60);
    const refused = request().store.put({ key: "a", attributes, condition: { ifNoneMatch: "*" } }, uploadOf("new"));
    await expect(refused).rejects.toMatchObject({ code: "PreconditionFailed" });
    expect((await get("a")).text).toBe("text");
    await request().store.delete([{ key: "a" }]);
    await settle();
    await expect(get("a")).rejects.toMatchObject({ code: "OriginError" });
  });
});
