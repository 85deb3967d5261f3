import { expect, test } from "vitest";
import { bytes, eventually } from "../../support/index.ts";
import { signedRequest } from "../../support/signing.ts";
import { MIB, md5, refusal } from "../contract/bucket.ts";
import { mountScene } from "./scene.ts";

const it = mountScene();

test("a GET, a range, a part, a HEAD, a PUT and a batch of deletes each cost the origin one request", async () => {
  const { here } = await it.mount();
  await (await here.upload("parts", { 1: "abc" })).complete();
  it.origin.reset();
  await here.put("a", "0123456789");
  for (const more of [{}, { Range: "bytes=2-" }, { Range: "bytes=-3" }, { Range: "bytes=0-99" }])
    await here.get("a", more);
  await here.get("parts", { PartNumber: 1 });
  await here.s3.headObject({ Key: "a" });
  await here.s3.deleteObjects({ Delete: { Objects: [{ Key: "a" }, { Key: "b" }, { Key: "parts" }] } });
  expect(it.methods()).toEqual(["PUT", "GET", "GET", "GET", "GET", "GET", "HEAD", "POST"]);
});

test("only headers that no proxy rewrites are signed, and none of the client's is passed along", async () => {
  const { name, here } = await it.mount();
  const headers = { "content-type": "text/css", "x-amz-meta-a": "1", cookie: "mine", "x-other": "mine" };
  expect(
    (await signedRequest(it.server.credentials, { method: "PUT", path: `/${name}/a`, headers, body: "a" })).status,
  ).toBe(200);
  await here.get("a", { Range: "bytes=0-0" });
  expect(it.origin.requests.map(({ headers }) => /SignedHeaders=([^,]*)/.exec(headers.authorization)[1])).toEqual([
    "content-md5;content-type;host;x-amz-content-sha256;x-amz-date;x-amz-meta-a",
    "host;x-amz-content-sha256;x-amz-date",
  ]);
  expect(JSON.stringify(it.origin.requests)).not.toMatch(new RegExp(`mine|${it.server.credentials.accessKeyId}`));
});

test("a large upload reaches the origin with its length, and a copy's bytes do not leave it", async () => {
  const { here, name } = await it.mount();
  await here.put("a", bytes(MIB));
  expect(it.origin.requests[0].headers).toMatchObject({ "content-length": `${MIB}` });
  await here.s3.copyObject({ Key: "b", CopySource: `${name}/a` });
  expect(it.origin.bytes()).toBeLessThan(1000);
});

test("nothing escapes the prefix, or tells of what lies outside it", async () => {
  const { name, here, there } = await it.mount({ prefix: "/in" });
  for (const key of ["in/", "in/a", "in-private/a", "out"]) await there.put(key);
  expect(await here.keys()).toEqual(["a"]);
  expect((await here.s3.listObjectsV2({ MaxKeys: 1 })).Contents).toMatchObject([{ Key: "a" }]);
  expect(await here.keys("../")).toEqual([]);
  it.origin.reset();

  const send = (method, path, headers) =>
    signedRequest(it.server.credentials, { method, path: `/${name}/${path}`, headers });
  for (const path of ["../out", "%2E%2E/out", "..%2Fout", "a/../../out", "..%5Cout", "..", "."]) {
    for (const method of ["GET", "PUT", "DELETE"])
      expect((await send(method, path)).status, path).toBeGreaterThanOrEqual(400);
    expect((await send("PUT", "copy", { "x-amz-copy-source": `${name}/${path}` })).status).toBe(400);
  }
  const { Errors } = await here.s3.deleteObjects({ Delete: { Objects: [{ Key: "../out" }, { Key: "./../out" }] } });
  expect(Errors.map(({ Code }) => Code)).toEqual(["InvalidArgument", "InvalidArgument"]);
  expect(await refusal(here.put("k".repeat(1022)))).toBe("400 KeyTooLongError");
  expect(it.origin.requests).toEqual([]);

  for (const key of ["%2E%2E/out", "/out", "?versions", "#"]) await here.put(key);
  expect(await there.keys()).toEqual([
    "in-private/a",
    "in/",
    "in/#",
    "in/%2E%2E/out",
    "in//out",
    "in/?versions",
    "in/a",
    "out",
  ]);
});

test("a read-only mount refuses every change, and sends none", async () => {
  const { name, here, there } = await it.mount({ readOnly: true });
  await there.put("a");
  const { s3 } = here;
  const changes = [
    here.put("a"),
    s3.deleteObject({ Key: "a" }),
    s3.deleteObjects({ Delete: { Objects: [{ Key: "a" }] } }),
    s3.copyObject({ Key: "b", CopySource: `${name}/a` }),
    s3.renameObject({ Key: "b", RenameSource: "a" }),
    s3.createMultipartUpload({ Key: "b" }),
    s3.deleteObjectTagging({ Key: "a" }),
  ];
  expect(new Set(await Promise.all(changes.map(refusal)))).toEqual(new Set(["403 AccessDenied"]));
  expect((await here.get("a")).text).toBe("a");
  expect(new Set(it.methods())).toEqual(new Set(["HEAD", "GET"]));
});

test("what a mount cannot protect is NotImplemented, and nothing is sent for it", async () => {
  const { name, here } = await it.mount();
  const { s3, put } = here;
  const until = new Date(Date.now() + 86_400_000);
  const asked = [
    put("a", "a", { ACL: "public-read" }),
    put("a", "a", { ObjectLockMode: "COMPLIANCE", ObjectLockRetainUntilDate: until }),
    put("a", "a", { Metadata: { "object-expires": "+1h" } }),
    s3.createMultipartUpload({ Key: "a", ObjectLockLegalHoldStatus: "ON" }),
    s3.putObjectAcl({ Key: "a", ACL: "public-read" }),
    s3.putObjectLegalHold({ Key: "a", LegalHold: { Status: "ON" } }),
    s3.putBucketVersioning({ VersioningConfiguration: { Status: "Enabled" } }),
  ];
  expect(new Set(await Promise.all(asked.map(refusal)))).toEqual(new Set(["501 NotImplemented"]));
  expect((await signedRequest(it.server.credentials, { method: "POST", path: `/${name}/a?restore` })).status).toBe(501);
  expect(it.origin.requests).toEqual([]);
});

test("a source that changes at the origin while it is copied is not taken for the one that was opened", async () => {
  const { name, here, there } = await it.mount();
  await here.s3.createBucket({ Bucket: "native" });
  for (const honoursConditions of [true, false]) {
    await there.put("a", "old");
    it.origin.intercept = async ({ method, url, headers }) => {
      if (method !== "GET" || url.includes("?")) return;
      if (!honoursConditions) delete headers["if-match"];
      await there.put("a", "new");
    };
    expect(await refusal(here.s3.copyObject({ Bucket: "native", Key: "a", CopySource: `${name}/a` }))).toBe(
      "503 ServiceUnavailable",
    );
  }
});

test("with versions at the origin, a read goes on with the one that was opened", async () => {
  const { name, here, there } = await it.mount();
  await there.s3.putBucketVersioning({ VersioningConfiguration: { Status: "Enabled" } });
  await there.put("a", "old");
  it.origin.intercept = async ({ method }) => void (method === "GET" && (await there.put("a", "new")));
  const { CopyObjectResult } = await here.s3.copyObject({
    Key: "b",
    CopySource: `${name}/a`,
    ChecksumAlgorithm: "SHA1",
  });
  expect(CopyObjectResult.ETag).toBe(`"${md5("old")}"`);
});

test("a checksum that was kept is not given for other bytes that were put at the origin", async () => {
  const { here, there } = await it.mount();
  await here.put("a", "old", { ChecksumAlgorithm: "SHA1" });
  const { ChecksumCRC32 } = await there.put("a", "new");
  const read = await here.get("a", { ChecksumMode: "ENABLED" });
  expect([read.text, read.ChecksumSHA1, read.ChecksumCRC32]).toEqual(["new", undefined, ChecksumCRC32]);
});

test("an upload that is aborted, or left until it expires, is aborted at the origin", async () => {
  const { here, there } = await it.mount();
  const left = async () => (await there.s3.listMultipartUploads({})).Uploads?.length ?? 0;
  const { ref } = await here.upload("a", { 1: "a" });
  expect(await left()).toBe(1);
  await here.s3.abortMultipartUpload(ref);
  expect(await left()).toBe(0);
  await it.server.restart({ vars: { UPLOAD_EXPIRY_SECONDS: 1 } });
  await here.upload("a", {});
  await eventually(async () => (await left()) === 0);
});
