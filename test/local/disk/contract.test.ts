import { hash } from "node:crypto";
import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { startDiskStore } from "../../../src/local/disk/disk-store.ts";
import { bytes, eventually, rawRequest, tempDir } from "../../support/index.ts";
import { base64, startContract } from "./contract.ts";

const md5 = (data) => hash("md5", data);
const keysOf = ({ objects }) => objects.map(({ key }) => key);

describe.each(["simulator", "disk"])("R2 on the %s", (storage) => {
  let r2;
  beforeAll(async () => {
    r2 = await startContract({ storage });
  });

  test.each([
    [0, "bytes"],
    [1, "bytes"],
    [70_000, "bytes"],
    [2 ** 20, "stream"],
    [2_500_000, "stream"],
  ])("put, head and get agree about %i bytes sent as %s", async (size, as) => {
    const [key, body, before] = [`sized/${size}`, bytes(size), Date.now()];
    const stored = await r2.put(key, body, { md5: md5(body) }, as);
    expect(stored).toMatchObject({ key, size, etag: md5(body), md5: md5(body) });
    expect(stored.uploaded).toBeGreaterThanOrEqual(before);
    expect(stored.uploaded).toBeLessThanOrEqual(Date.now());
    expect(await r2.head(key)).toMatchObject(stored);
    expect(await r2.get(key)).toMatchObject({ ...stored, body: base64(body) });
  });

  test("keeps text and its content type, in one bucket only", async () => {
    await r2.put("typed", "é", { httpMetadata: { contentType: "application/gzip" } }, "text");
    expect(await r2.get("typed")).toMatchObject({ contentType: "application/gzip", body: base64("é") });
    expect(await r2.call({ binding: "LOGS", method: "head", key: "typed" })).toBeNull();
  });

  test.each([
    [{ offset: 0, length: 1 }, "0"],
    [{ offset: 3, length: 4 }, "3456"],
    [{ offset: 8, length: 50 }, "89"],
    [{ offset: 7 }, "789"],
    [{ length: 2 }, "01"],
  ])("gets the range %j", async (range, text) => {
    await r2.put("digits", "0123456789");
    expect(await r2.get("digits", { range })).toMatchObject({
      size: 10,
      body: base64(text),
      range: { offset: range.offset ?? 0, length: text.length },
    });
  });

  test("gets long ranges of several objects at once", async () => {
    const bodies = [1, 2, 3].map((seed) => bytes(1_300_000, seed));
    for (const [index, body] of bodies.entries()) await r2.put(`long/${index}`, body);
    const ranges = [
      { offset: 0, length: 600_000 },
      { offset: 1, length: 1_299_998 },
      { offset: 524_288, length: 524_289 },
    ];
    const read = await Promise.all(ranges.map((range, index) => r2.get(`long/${index}`, { range })));
    const wanted = ranges.map(({ offset, length }, index) => md5(bodies[index].subarray(offset, offset + length)));
    expect(read.map(({ body }) => md5(Buffer.from(body, "base64")))).toEqual(wanted);
  });

  test.each([{ offset: 11, length: 1 }, { offset: 10 }])("refuses the range %j", async (range) => {
    await r2.put("digits", "0123456789");
    expect((await r2.get("digits", { range })).error).toMatch(/\(10039\)$/);
  });

  test("a put with the wrong MD5, or one that breaks off, leaves the old object", async () => {
    await r2.put("kept", "old");
    expect((await r2.put("kept", bytes(1_500_000), { md5: md5("other") }, "stream")).error).toMatch(/\(10037\)$/);
    expect(await r2.put("kept", bytes(100_000), {}, "broken")).toHaveProperty("error");
    expect((await r2.get("kept")).body).toBe(base64("old"));
    await r2.put("kept", "new");
    expect((await r2.get("kept")).body).toBe(base64("new"));
  });

  test("deletes one key or several, whether they exist or not", async () => {
    for (const key of ["gone/a", "gone/b/c", "gone/d"]) await r2.put(key, key);
    expect([await r2.remove("gone/a"), await r2.remove(["gone/b/c", "gone/never/was"])]).toEqual([null, null]);
    expect([await r2.get("gone/a"), await r2.head("gone/b/c")]).toEqual([null, null]);
    expect(keysOf(await r2.list({ prefix: "gone/" }))).toEqual(["gone/d"]);
  });

  test("lists any keys in the order of their bytes, by prefix, from a key and by pages", async () => {
    const names = ["%41", "../up", "A", "a", "a-b", "a.obj", "a/", "a//b", "a/b", "a0", "é", "\uffee", "😀"];
    const keys = names.map((name) => `odd/${name}`);
    for (const key of keys.toReversed()) await r2.put(key, key);
    for (const key of keys) expect((await r2.get(key)).body).toBe(base64(key));
    const paged = [];
    for (let page = { truncated: true, cursor: undefined }; page.truncated; paged.push(keysOf(page))) {
      page = await r2.list({ prefix: "odd/", limit: 5, cursor: page.cursor });
    }
    expect(paged).toEqual([keys.slice(0, 5), keys.slice(5, 10), keys.slice(10)]);
    expect(keysOf(await r2.list({ prefix: "odd/a" }))).toEqual(keys.slice(3, 10));
    expect(keysOf(await r2.list({ prefix: "odd/", startAfter: "odd/a//b" }))).toEqual(keys.slice(8));
    expect(await r2.list({ prefix: "odd/é", limit: 1 })).toMatchObject({
      truncated: false,
      objects: [{ size: 6, etag: md5("odd/é"), uploaded: (await r2.head("odd/é")).uploaded }],
    });
    expect(await r2.list({ prefix: "nothing/" })).toEqual({ objects: [], truncated: false });
  });

  test("refuses a key of over 1,024 bytes", async () => {
    expect((await r2.put("k/".repeat(513), "")).error).toMatch(/\(10020\)$/);
  });
});

describe("the disk store", () => {
  let r2;
  const inStore = (path) => join(r2.server.data, "state/objects", path);
  beforeAll(async () => {
    r2 = await startContract({ storage: "disk" });
  });

  test.each([
    [{ method: "put", key: "k", options: { onlyIf: { etagMatches: "a" } } }, 'the option "onlyIf"'],
    [{ method: "put", key: "k", options: { customMetadata: { a: "b" } } }, 'the option "customFields"'],
    [{ method: "list", options: { delimiter: "/" } }, 'the option "delimiter"'],
    [{ method: "createMultipartUpload", key: "k" }, '"createMultipartUpload"'],
  ])("refuses %j rather than ignore it", async (asked, what) => {
    expect((await r2.call(asked, bytes(2_000_000))).error).toContain(`does not implement ${what}`);
  });

  test("gives the true size of a file that was cut short, even into its header", async () => {
    await r2.put("cut", bytes(1000));
    truncateSync(inStore("selvedge-pieces/cut.obj"), 256 + 10);
    expect(await r2.get("cut")).toMatchObject({ size: 10, md5: md5(bytes(1000)), body: base64(bytes(10)) });
    truncateSync(inStore("selvedge-pieces/cut.obj"), 20);
    expect(await r2.head("cut")).toMatchObject({ size: 0, md5: "0".repeat(32) });
  });

  test("leaves no file of a failed put, and no empty folder", async () => {
    await r2.put("failed", bytes(100_000), {}, "broken");
    await r2.put("x/y/z", "");
    await r2.remove("x/y/z");
    await eventually(() => expect(readdirSync(inStore(".drafts"))).toEqual([]));
    expect(readdirSync(inStore("selvedge-pieces"))).not.toContain("x");
  });

  test("answers nobody but workerd", async () => {
    const { space, stop } = await startDiskStore({ path: tempDir(), state: tempDir() }, ["b"], () => {});
    const ask = async (headers) => (await rawRequest(`http://${space.address}`, { headers })).status;
    expect([await ask(space.headers), await ask({ "store-bucket": "b" })]).toEqual([200, 403]);
    await stop();
  });
});
