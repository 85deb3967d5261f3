import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { OPERATIONS } from "../../../src/doors/s3/operations/table.ts";
import { useS3 } from "./fixture.ts";

const t = useS3();

test.each([
  ["DELETE", "/k?torrent"],
  ["DELETE", "/k?acl"],
  ["DELETE", "/k?annotation"],
  ["DELETE", "/k?Tagging"],
  ["PUT", "/k?append&position=1"],
  ["PUT", "/k?versionId=null"],
  ["PUT", "/k?restore"],
  ["PUT", "/k?partNumber=1"],
  ["PUT", "/k?tagging&acl"],
  ["POST", "/k?select&select-type=2"],
  ["GET", "/k?torrent"],
  ["POST", "?policy"],
  ["PUT", "/k?encryption"],
  ["PUT", "?replication"],
  ["POST", "?website"],
  ["DELETE", "?versioning"],
])("%s %s says NotImplemented and touches nothing", async (method, path) => {
  await t.put("k");
  expect(await t.signed(path, { method })).toMatchObject({ status: 501, code: "NotImplemented" });
  expect(await t.text("k")).toBe("k");
});

test.each([
  ["x-amz-server-side-encryption", "aws:kms"],
  ["x-amz-server-side-encryption-aws-kms-key-id", "alias/mine"],
  ["x-amz-storage-class", "GLACIER"],
  ["x-amz-write-offset-bytes", "1"],
  ["x-amz-checksum-blake3", "AAAAAAAAAAA="],
])("a write with %s is refused, as a header and in the query", async (name, value) => {
  expect((await t.signed("/k", { method: "PUT", headers: { [name]: value } })).code).toBe("NotImplemented");
  expect((await t.signed(`/k?${new URLSearchParams({ [name]: value })}`, { method: "PUT" })).code).toBe(
    "NotImplemented",
  );
  expect(await t.keys()).toEqual([]);
});

test.each([
  ["DELETE", { "if-unmodified-since": new Date(0).toUTCString() }],
  ["DELETE", { "if-none-match": "*" }],
  ["PUT", { "content-range": "bytes 2-3/10" }],
  ["PUT", { "x-amz-rename-source": "other" }],
  ["PUT", { "content-encoding": "aws-chunked", "x-amz-decoded-content-length": "5" }],
])("%s with %j is refused, since to ignore the header would lose data", async (method, headers) => {
  await t.put("k");
  expect((await t.signed("/k", { method, headers })).code).toMatch(/NotImplemented|InvalidRequest/);
  expect(await t.text("k")).toBe("k");
});

test("a rename that asks for a legal hold is refused", async () => {
  await t.put("k");
  const headers = { "x-amz-rename-source": "k", "x-amz-object-lock-legal-hold": "ON" };
  expect((await t.signed("/new?renameObject", { method: "PUT", headers })).code).toBe("NotImplemented");
});

test("an ACL without its list of grants is refused", async () => {
  expect((await t.signed("?acl", { method: "PUT", body: "<AccessControlPolicy/>" })).code).toBe("MalformedXML");
});

test.each(["?v=2", "?1700000000", "?x-trace=abc", "?e34c", "?Policy=signed-by-a-cdn"])(
  "a read may carry %s",
  async (query) => {
    await t.put("k");
    expect((await t.signed(`/k${query}`)).text).toBe("k");
  },
);

test("a write ignores a parameter that is no subresource, such as the one in Bun's presigned PUT", async () => {
  expect((await t.signed("/k?response-content-type=a", { method: "PUT", body: "new" })).status).toBe(200);
  expect(await t.text("k")).toBe("new");
  expect((await t.signed("/k?cache-buster", { method: "DELETE" })).status).toBe(204);
  expect(await t.keys()).toEqual([]);
});

test("no subresource in the SDK's model falls through to a delete", async () => {
  const model = readFileSync("node_modules/@aws-sdk/client-s3/dist-es/schemas/schemas_0.js", "utf8");
  const names = new Set([...model.matchAll(/"[A-Z]+", "\/(?:\{Key\+\})?\?(?!x-id)([\w-]+)/g)].map(([, name]) => name));
  expect(names.size).toBeGreaterThan(30);
  await t.put("k");
  for (const name of names) await t.signed(`/k?${name}`, { method: "DELETE" });
  expect(await t.text("k")).toBe("k");
});

test("a method that S3 does not have is not allowed", async () => {
  expect((await t.signed("/k", { method: "PATCH" })).status).toBe(405);
  expect((await t.signed("/k", { method: "POST" })).status).toBe(405);
});

/** These are the requests of their List operations, with an id. */
const BY_LIST = /^GetBucket(Analytics|Metrics|Inventory|IntelligentTiering)Configuration$/;

test("the manual's table has every operation that the door has, and every one that the SDK has", async () => {
  const manual = readFileSync("docs/reference/s3-operations.md", "utf8");
  const [supported, refused] = manual
    .split("## Not implemented")
    .map((half) => new Set(half.match(/\b[A-Z][a-z]+[A-Z]\w+\b/g)));
  const sdk = Object.keys(await import("@aws-sdk/client-s3")).flatMap(
    (name) => /^([A-Z]\w+)Command$/.exec(name)?.[1] ?? [],
  );
  expect(Object.keys(OPERATIONS).filter((name) => !supported.has(name) || refused.has(name))).toEqual([]);
  expect(sdk.filter((name) => !(name in OPERATIONS) && !refused.has(name) && !BY_LIST.test(name))).toEqual([]);
});
