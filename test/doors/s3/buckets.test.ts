import { describe, expect, test } from "vitest";
import { newKeyId } from "../../../src/protocol/grants/key-id.ts";
import { outcome, s3For, useS3 } from "./fixture.ts";

const t = useS3();

test.each([
  ["ab", "3 to 63"],
  ["a".repeat(64), "3 to 63"],
  ["Upper", "lower-case"],
  ["under_score", "lower-case"],
  ["-edge", "start and end"],
  ["two..dots", "start and end"],
  ["192.168.5.4", "IP address"],
  ["raw", "shadow the route"],
  ["health", "shadow the route"],
  [newKeyId(), "shadow a share link"],
])("a bucket cannot be named %s", async (Bucket, reason) => {
  await expect(t.s3.createBucket({ Bucket })).rejects.toMatchObject({
    name: "InvalidBucketName",
    message: expect.stringContaining(reason),
  });
});

test("a name belongs to one project, even when two ask at once", async () => {
  const other = s3For(await t.server.createProject("other"));
  const outcomes = await Promise.all([t.s3, other].map((s3) => outcome(s3.createBucket({ Bucket: "contested" }))));
  expect(outcomes.toSorted()).toEqual(["409 BucketAlreadyExists", "ok"]);
  expect((await other.listBuckets()).Buckets.map(({ Name }) => Name)).not.toContain(t.Bucket);
});

test("creating a bucket again changes nothing, and does not pretend to give it a lock", async () => {
  await t.put("k");
  await t.s3.createBucket({ Bucket: t.Bucket });
  expect(await outcome(t.s3.createBucket({ Bucket: t.Bucket, ObjectLockEnabledForBucket: true }))).toBe(
    "409 BucketAlreadyOwnedByYou",
  );
  expect(await t.keys()).toEqual(["k"]);
});

test("only an empty bucket is deleted, and its name inherits nothing", async () => {
  const { Bucket } = t;
  await t.put("k");
  await t.s3.putBucketAcl({ Bucket, ACL: "public-read" });
  await t.s3.createMultipartUpload({ Bucket, Key: "unfinished" });
  expect(await outcome(t.s3.deleteBucket({ Bucket }))).toBe("409 BucketNotEmpty");
  await t.s3.deleteObject({ Bucket, Key: "k" });
  await t.s3.deleteBucket({ Bucket });
  expect([await outcome(t.s3.headBucket({ Bucket })), await outcome(t.put("k"))]).toEqual([
    "404 NotFound",
    "404 NoSuchBucket",
  ]);
  await t.s3.createBucket({ Bucket });
  expect((await t.anonymous("")).status).toBe(403);
  expect((await t.s3.listMultipartUploads({ Bucket })).Uploads).toBeUndefined();
});

test("buckets are listed in order, by prefix and in pages", async () => {
  for (const Bucket of ["page-c", "page-a", "page-b"]) await t.s3.createBucket({ Bucket });
  const first = await t.s3.listBuckets({ Prefix: "page-", MaxBuckets: 2 });
  const second = await t.s3.listBuckets({ Prefix: "page-", MaxBuckets: 2, ContinuationToken: first.ContinuationToken });
  expect([first, second].map(({ Buckets }) => Buckets.map(({ Name }) => Name))).toEqual([
    ["page-a", "page-b"],
    ["page-c"],
  ]);
  expect(second.ContinuationToken).toBeUndefined();
});

test("a bucket reports the region that it was created in", async () => {
  const Bucket = await t.newBucket({ CreateBucketConfiguration: { LocationConstraint: "eu-west-2" } });
  expect((await t.s3.getBucketLocation({ Bucket })).LocationConstraint).toBe("eu-west-2");
  expect((await t.s3.headBucket({ Bucket: t.Bucket })).BucketRegion).toBe("us-east-1");
});

test("a bucket's tags are set and removed", async () => {
  const [bucket, TagSet] = [{ Bucket: t.Bucket }, [{ Key: "team", Value: "a & b" }]];
  await t.s3.putBucketTagging({ ...bucket, Tagging: { TagSet } });
  expect((await t.s3.getBucketTagging(bucket)).TagSet).toEqual(TagSet);
  await t.s3.deleteBucketTagging(bucket);
  expect(await outcome(t.s3.getBucketTagging(bucket))).toBe("404 NoSuchTagSet");
});

describe("an XML body", () => {
  const xml =
    '<?xml version="1.0"?>\r\n<VersioningConfiguration>\r\n\t<Status>Enabled</Status>\r\n</VersioningConfiguration>\r\n';
  const send = (body: string | Uint8Array) => t.signed("?versioning", { method: "PUT", body });

  test.each([
    ["a BOM", `\ufeff${xml}`],
    ["blank lines", `\n\n${xml}\n`],
    ["UTF-16LE", Buffer.from(`\ufeff${xml}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${xml}`, "utf16le").swap16()],
  ])("is read with %s", async (_, body) => {
    await send(body);
    expect((await t.s3.getBucketVersioning({ Bucket: t.Bucket })).Status).toBe("Enabled");
  });

  test.each([
    ["nothing", "", "empty"],
    ["another root", "<Other/>", "root must be"],
    ["an open tag", "<VersioningConfiguration>", "end tag"],
    ["a wrong word", xml.replace("Enabled", "On"), "Enabled or Suspended"],
    ["an entity", `<!DOCTYPE a [<!ENTITY e "Enabled">]>${xml.slice(21).replace(">Enabled<", ">&e;<")}`, "entity"],
    ["deep nesting", "<a>".repeat(19_000), "nested too deeply"],
    ["too many elements", `<a>${"<a/>".repeat(20_001)}</a>`, "more than 20000 elements"],
    ["too many bytes", " ".repeat(262_145), "at most 262144 bytes"],
  ])("with %s is refused by name", async (_, body, cause) => {
    expect(await send(body)).toMatchObject({ status: 400, text: expect.stringContaining(cause) });
  });
});

describe("canned ACLs", () => {
  test("a public bucket can be listed, a public object read, and neither implies the other", async () => {
    await Promise.all([t.put("private"), t.put("public", "x", { ACL: "public-read" })]);
    const statuses = async () =>
      (await Promise.all(["", "/private", "/public", "/absent"].map((path) => t.anonymous(path)))).map(
        ({ status }) => status,
      );
    expect(await statuses()).toEqual([403, 403, 200, 403]);
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read" });
    expect(await statuses()).toEqual([200, 403, 200, 404]);
    await t.s3.putObjectAcl({ Bucket: t.Bucket, Key: "public", ACL: "private" });
    expect(await statuses()).toEqual([200, 403, 403, 404]);
    expect((await t.anonymous("/new", { method: "PUT", body: "x" })).status).toBe(403);
  });

  test("anyone can write to a public-read-write bucket, and no one can change its settings", async () => {
    await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read-write" });
    expect((await t.anonymous("/k", { method: "PUT", body: "x" })).status).toBe(200);
    expect((await t.anonymous("/k?versionId=null", { method: "DELETE" })).status).toBe(403);
    expect((await t.anonymous("/k", { method: "DELETE" })).status).toBe(204);
    expect((await t.anonymous("", { method: "DELETE" })).status).toBe(403);
    expect((await t.anonymous("?acl", { method: "PUT", headers: { "x-amz-acl": "private" } })).status).toBe(403);
  });

  test("authenticated-read opens an object to other projects, and not to strangers", async () => {
    await t.put("k", "x", { ACL: "authenticated-read" });
    expect((await t.signed("/k", {}, await t.server.createProject("reader"))).status).toBe(200);
    expect((await t.anonymous("/k")).status).toBe(403);
  });
});

describe("CORS", () => {
  const rule = {
    AllowedOrigins: ["https://*.example.test"],
    AllowedMethods: ["GET", "PUT"],
    AllowedHeaders: ["x-amz-*"],
    ExposeHeaders: ["ETag"],
    MaxAgeSeconds: 60,
  };
  const configure = () => t.s3.putBucketCors({ Bucket: t.Bucket, CORSConfiguration: { CORSRules: [rule] } });
  const origin = "https://app.example.test";

  test.each([
    [origin, "PUT", "X-Amz-Date", 200],
    [origin, "DELETE", "", 403],
    [origin, "PUT", "x-other", 403],
    ["https://example.test.evil.test", "PUT", "", 403],
  ])("a preflight from %s for %s with %s gets %d, without a credential", async (from, method, asked, status) => {
    await configure();
    const headers = { origin: from, "access-control-request-method": method, "access-control-request-headers": asked };
    const reply = await t.anonymous("/k", { method: "OPTIONS", headers });
    expect([reply.status, reply.headers["access-control-allow-origin"]]).toEqual([
      status,
      status === 200 ? from : undefined,
    ]);
  });

  test("a page can read a part's ETag, and an error", async () => {
    await configure();
    expect((await t.s3.getBucketCors({ Bucket: t.Bucket })).CORSRules).toEqual([rule]);
    const { UploadId } = await t.s3.createMultipartUpload({ Bucket: t.Bucket, Key: "k" });
    const part = await t.signed(`/k?partNumber=1&uploadId=${UploadId}`, {
      method: "PUT",
      body: "x",
      unsigned: { origin },
    });
    expect(part.headers).toMatchObject({
      "access-control-allow-origin": origin,
      "access-control-expose-headers": "ETag",
    });
    const refused = await t.signed(
      "/k",
      { unsigned: { origin } },
      { ...t.server.credentials, secretAccessKey: "wrong" },
    );
    expect([refused.status, refused.headers["access-control-allow-origin"]]).toEqual([403, origin]);
  });

  test("a reply varies by Origin even when the request had none", async () => {
    await Promise.all([configure(), t.put("k")]);
    expect((await t.signed("/k")).headers.vary).toContain("Origin");
  });
});

test("ListBuckets gives regions to a request with a parameter, and filters by region page by page", async () => {
  const CreateBucketConfiguration = { LocationConstraint: "eu-north-1" };
  for (const name of ["a", "c"]) await t.s3.createBucket({ Bucket: `regional-${name}`, CreateBucketConfiguration });
  await t.s3.createBucket({ Bucket: "regional-b" });
  const regions = async (input = {}) => (await t.s3.listBuckets(input)).Buckets.map(({ BucketRegion }) => BucketRegion);
  expect(await regions({ Prefix: "regional-" })).toEqual(["eu-north-1", "us-east-1", "eu-north-1"]);
  expect(new Set(await regions())).toEqual(new Set([undefined]));
  const filter = { BucketRegion: "eu-north-1", MaxBuckets: 1 };
  const first = await t.s3.listBuckets(filter);
  const second = await t.s3.listBuckets({ ...filter, ContinuationToken: first.ContinuationToken });
  expect([...first.Buckets, ...second.Buckets].map(({ Name }) => Name)).toEqual(["regional-a", "regional-c"]);
  expect(second.ContinuationToken).toBeUndefined();
});
