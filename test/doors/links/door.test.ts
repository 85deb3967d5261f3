import { beforeAll, expect, test } from "vitest";
import { fingerprintOf, newKeyId } from "../../../src/protocol/grants/key-id.ts";
import { bytes, startServer } from "../../support/index.ts";
import { type Shelf, shelfOn } from "./shelf.ts";

let shelf: Shelf;
beforeAll(async () => {
  const vars = { CONTENT_TTL_SECONDS: 3600, AUTH_TTL_SECONDS: 3600 };
  shelf = await shelfOn(await startServer({ entry: "test/doors/links/watched.worker.ts", vars }), "shelf");
  await shelf.put({ small: bytes(20_000), "site/index.html": "index" });
});

const seen = async (path: string, access?: string) => JSON.parse((await shelf.get(path, { access })).text);

test("a small link that is hot calls no binding", async () => {
  expect((await seen("/raw/~/small")).calls).toContain("PIECES.get");
  expect((await seen("/raw/~/small")).calls).toEqual([]);
});

test.each([
  ["/raw/~/small", { operation: "GetObject", key: "small", objectSize: 20_000 }],
  ["/raw/~/site/", { operation: "GetObject", key: "site/index.html", objectSize: 5 }],
  ["/s/~/small", { operation: "PreviewObject", key: "small", objectSize: 20_000 }],
  ["/s/~/site/?list", { operation: "ListObjects", key: "site/" }],
  ["/raw/~/site/?download-kind=zip", { operation: "GetArchive", key: "site/" }],
  ["/raw/~/small?path=/", { operation: "BrowseZip", errorCode: "UnreadableArchive" }],
  ["/raw/~/none", { operation: "GetObject", key: "none", errorCode: "NoSuchKey" }],
])("%s is traced for the access log", async (path, trace) => {
  const always = { bucketName: "shelf", bucket: "shelf", principal: fingerprintOf(shelf.id) };
  expect(await seen(path)).toMatchObject({ ...always, ...trace });
});

test("a refusal is traced with its bucket's name", async () => {
  expect(await seen("/raw/~/small", newKeyId())).toMatchObject({
    bucketName: "shelf",
    errorCode: "InvalidAccessKeyId",
  });
});
