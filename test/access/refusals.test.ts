import { describe, expect, test } from "vitest";
import { PERMISSIONS } from "../../src/protocol/grants/caveat.ts";
import { callApi, outcome, s3For, useS3 } from "../doors/s3/fixture.ts";
import { eventually } from "../support/index.ts";

const t = useS3();
let projects = 0;

const REQUESTS = [
  ["GET", "/in/k"],
  ["HEAD", "/in/k"],
  ["PUT", "/in/k"],
  ["DELETE", "/in/k"],
  ["POST", "/in/k?uploads"],
  ["GET", "/in/k?tagging"],
  ["GET", "?list-type=2&prefix=in/"],
  ["GET", "?versions&prefix=in/"],
  ["GET", "?uploads&prefix=in/"],
];

const CALLERS = {
  "a bad signature": async () => ({ ...t.server.credentials, secretAccessKey: "wrong" }),
  "a grant that is not valid yet": () => t.keysFor({ notBefore: Date.now() + 3_600_000 }),
  "another project": () => t.server.createProject(`other-${++projects}`),
  "another prefix": () => t.keysFor({ paths: [{ bucket: t.Bucket, prefix: "i" }] }),
  "another bucket": () => t.keysFor({ paths: [{ bucket: "elsewhere", prefix: "" }] }),
  "a grant that allows nothing": () => t.keysFor({ allow: [] }),
  async "an expired grant"() {
    const notAfter = Date.now() + 2000;
    const keys = await t.keysFor({ notAfter });
    await t.signed("", {}, keys);
    await eventually(() => Date.now() > notAfter);
    return keys;
  },
  async "a revoked grant"() {
    const keys = await t.keysFor({});
    expect((await t.signed("", {}, keys)).status).toBe(200);
    await callApi(t.server.endpoint, "POST", "/v1/revoke", t.server.credentials.accessGrant, {
      target: keys.accessKeyId,
    });
    return keys;
  },
};

test.each(Object.entries(CALLERS))("the S3 door refuses every request with %s", async (_, caller) => {
  await t.put("in/k", "untouched");
  const keys = await caller();
  for (const [method, path] of REQUESTS)
    expect((await t.signed(path, { method }, keys)).status, `${method} ${path}`).toBe(403);
  await t.signed("?delete", { method: "POST", body: "<Delete><Object><Key>in/k</Key></Object></Delete>" }, keys);
  expect(await t.text("in/k")).toBe("untouched");
});

describe("a grant for a prefix", () => {
  const inside = () => t.keysFor({ paths: [{ bucket: t.Bucket, prefix: "in" }] });

  test("makes all of those requests", async () => {
    const keys = await inside();
    for (const [method, path] of REQUESTS) {
      await t.put("in/k");
      expect((await t.signed(path, { method }, keys)).status, `${method} ${path}`).toBeLessThan(300);
    }
  });

  test("reaches nothing beside it by listing, dot segments, copy, rename or batch", async () => {
    await Promise.all([t.put("in/k"), t.put("inner"), t.put("out")]);
    const keys = await inside();
    for (const path of ["", "?prefix=in", "/inner", "/in/../out", "/in/%2E%2E/out", "?tagging"]) {
      expect((await t.signed(path, {}, keys)).status, path).toBe(403);
    }
    const [s3, Bucket] = [s3For(keys), t.Bucket];
    const { UploadId } = await s3.createMultipartUpload({ Bucket, Key: "in/copy" });
    const calls = [
      s3.copyObject({ Bucket, Key: "in/copy", CopySource: `${Bucket}/out` }),
      s3.uploadPartCopy({ Bucket, Key: "in/copy", CopySource: `${Bucket}/out`, UploadId, PartNumber: 1 }),
      s3.renameObject({ Bucket, Key: "in/copy", RenameSource: "out" }),
      s3.renameObject({ Bucket, Key: "out", RenameSource: "in/k" }),
      s3.deleteBucket({ Bucket }),
      s3.createBucket({ Bucket: "another" }),
    ];
    expect(await Promise.all(calls.map(outcome))).toEqual(calls.map(() => "403 AccessDenied"));
    const batch = await s3.deleteObjects({ Bucket, Delete: { Objects: [{ Key: "out" }, { Key: "in/k" }] } });
    expect(batch).toMatchObject({ Errors: [{ Key: "out", Code: "AccessDenied" }], Deleted: [{ Key: "in/k" }] });
    expect((await s3.listBuckets()).Buckets.map(({ Name }) => Name)).toEqual([Bucket]);
  });
});

test.each([
  ["read", "GET", "/k", {}],
  ["write", "PUT", "/k", {}],
  ["list", "GET", "", {}],
  ["delete", "DELETE", "/k", {}],
  ["delete", "POST", "?delete", {}],
  ["lock", "PUT", "/k", { "x-amz-object-lock-legal-hold": "ON" }],
  ["manage", "PUT", "/k", { "x-amz-acl": "public-read" }],
  ["manage", "PUT", "/k?acl", { "x-amz-acl": "public-read" }],
  ["manage", "DELETE", "", {}],
  ...["acl", "cors", "lifecycle", "versioning", "object-lock", "tagging"].map((name) => [
    "manage",
    "PUT",
    `?${name}`,
    {},
  ]),
])("without %s, %s %s is refused by that name", async (permission, method, path, headers) => {
  const keys = await t.keysFor({ allow: PERMISSIONS.filter((each) => each !== permission) });
  expect((await t.signed(path, { method, headers }, keys)).text).toContain(
    `lacks the &quot;${permission}&quot; permission`,
  );
});

test("a stranger's reads of private objects are limited, and reads of public ones are not", async () => {
  await t.put("public", "x", { ACL: "public-read" });
  await t.server.restart({ vars: { UNKNOWN_RATE_LIMIT: 1 } });
  for (let count = 0; count < 30; count++) expect((await t.anonymous("/public")).status).toBe(200);
  await eventually(async () => (await t.anonymous("/private")).code === "SlowDown", { interval: 0 });
});
