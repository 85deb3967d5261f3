import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { addWebhook } from "../services/events/scene.ts";
import { bytes, eventually, rawRequest, tempDir } from "../support/index.ts";
import { projectAt } from "./project.ts";

export const SEGMENT = 65_536;
export const PARTS = [bytes(SEGMENT + 5, 11), bytes(3000, 12), bytes(10, 13)];
export const OBJECTS = {
  empty: bytes(0),
  inline: bytes(100, 1),
  "one piece": bytes(20_000, 2),
  "folder/three pieces": bytes(2 * SEGMENT + 1, 3),
  "folder/é😀 +%'\"": bytes(5000, 4),
};
export const SITE_HOST = "www.example.test";
const SITE = {
  "index.html": "<h1>Home</h1>",
  "about/index.html": "<h1>About</h1>",
  "404.html": "<h1>Lost</h1>",
  _redirects: "/old /about/ 302\n",
  _headers: "/*\n  X-Frame-Options: DENY\n",
};
const FAR_OFF = new Date("2099-01-01");

async function startUpload(s3, Bucket: string, Key: string, parts: Uint8Array[]) {
  const { UploadId } = await s3.createMultipartUpload({ Bucket, Key, ContentType: "video/mp4" });
  const Parts = [];
  for (const [index, Body] of parts.entries()) {
    const { ETag } = await s3.uploadPart({ Bucket, Key, UploadId, PartNumber: index + 1, Body });
    Parts.push({ PartNumber: index + 1, ETag });
  }
  return { Bucket, Key, UploadId, MultipartUpload: { Parts } };
}

async function storeObjects(s3, Bucket = "plain") {
  await s3.createBucket({ Bucket });
  const attributes = { ContentType: "text/x-test", CacheControl: "max-age=5", Metadata: { note: "kept" } };
  for (const [Key, Body] of Object.entries(OBJECTS)) {
    await s3.putObject({ Bucket, Key, Body, ...attributes, Tagging: "a=b", ChecksumAlgorithm: "SHA256" });
  }
  await s3.putObject({ Bucket, Key: "public", Body: "for anyone", ACL: "public-read" });
  await s3.putObject({ Bucket, Key: "expiring", Body: "x", Metadata: { "object-expires": FAR_OFF.toISOString() } });
  await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/one%20piece` });
  await s3.completeMultipartUpload(await startUpload(s3, Bucket, "multipart", PARTS));
  await s3.putObject({ Bucket, Key: "trashed", Body: bytes(9000, 5) });
  await s3.deleteObject({ Bucket, Key: "trashed" });
  const CORSRules = [{ AllowedOrigins: ["https://app.example.test"], AllowedMethods: ["GET"] }];
  await s3.putBucketCors({ Bucket, CORSConfiguration: { CORSRules } });
  await s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: "team", Value: "film" }] } });
  const Rules = [{ ID: "tmp", Status: "Enabled", Filter: { Prefix: "tmp/" }, Expiration: { Days: 30 } }];
  await s3.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules } });
  return startUpload(s3, Bucket, "unfinished", PARTS.slice(0, 2));
}

async function storeVersions(s3, Bucket = "locked") {
  await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
  const put = async (Key: string, seed: number, more = {}) => {
    const { VersionId } = await s3.putObject({ Bucket, Key, Body: bytes(6000, seed), ...more });
    return { Bucket, Key, VersionId };
  };
  const first = await put("draft", 21);
  await put("draft", 22);
  await s3.deleteObject({ Bucket, Key: "draft" });
  const retained = await put("retained", 23, { ObjectLockMode: "COMPLIANCE", ObjectLockRetainUntilDate: FAR_OFF });
  const held = await put("held", 24, { ObjectLockLegalHoldStatus: "ON" });
  const Rule = { DefaultRetention: { Mode: "GOVERNANCE", Days: 1 } };
  await s3.putObjectLockConfiguration({ Bucket, ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule } });
  return { first, retained, held };
}

async function storeSite(cli, zoneFile: string) {
  const folder = tempDir();
  mkdirSync(join(folder, "about"));
  for (const [name, text] of Object.entries(SITE)) writeFileSync(join(folder, name), text);
  const { zone } = await cli(["publish", folder, "s3://site/www", "--dns", SITE_HOST]);
  appendFileSync(zoneFile, zone);
  return { folder, zone };
}

async function storeKeys(cli) {
  const [link, reader, revoked, otherProject] = await Promise.all([
    cli(["share", "s3://plain/folder/", "--url"]),
    cli(["share", "s3://plain/folder/", "--allow", "read"]),
    cli(["share", "s3://plain/", "--url"]),
    cli(["project", "create", "other"]),
  ]);
  await cli(["revoke", revoked.fingerprint]);
  await projectAt(otherProject).s3.createBucket({ Bucket: "others" });
  return { link, reader, revoked, otherProject };
}

/** The origin is another bucket of the same server. */
async function storeMount({ s3, api }, { endpoint, accessKeyId, secretAccessKey }) {
  await s3.createBucket({ Bucket: "origin" });
  const keys = { accessKeyId, secretAccessKey };
  await api("POST", "/mounts", { bucket: "mounted", endpoint, originBucket: "origin", prefix: "www", ...keys });
  await s3.putObject({ Bucket: "mounted", Key: "a", Body: OBJECTS["one piece"], ChecksumAlgorithm: "CRC32C" });
}

/**
 * Stores one of everything on a spawned server, with `cli` from the same release. It restarts the server once, so that
 * there are failed and pending events, and log records both in files and not yet flushed.
 */
export async function storeEverything(server, cli, vars) {
  const project = projectAt(server.credentials);
  const { s3, api } = project;
  const upload = await storeObjects(s3);
  const versions = await storeVersions(s3);
  const site = await storeSite(cli, server.zoneFile);
  const keys = await storeKeys(cli);
  await storeMount(project, server.credentials);

  const hook = await addWebhook(server.credentials);
  for (const Bucket of ["watched", "log-files"]) await s3.createBucket({ Bucket });
  await api("POST", "/buckets/watched/events/rules", { destination: hook.name });
  await api("PUT", "/buckets/watched/logging", { target: { bucket: "log-files" } });
  hook.answer = () => 500;
  await s3.putObject({ Bucket: "watched", Key: "failed", Body: "a" });
  await eventually(async () => (await api("GET", "/buckets/watched/events/failed")).events.length === 1);
  await eventually(async () => (await s3.listObjectsV2({ Bucket: "log-files" })).KeyCount > 0);
  await project.collect();

  await server.restart({ vars: { ...vars, LOG_FLUSH_SECONDS: 3600 } });
  await s3.putObject({ Bucket: "watched", Key: "pending", Body: "b" });
  await eventually(async () => (await project.logRecords("watched")).some(({ key }) => key === "pending"));
  // These leave entries in KV and the edge cache.
  await rawRequest(server.endpoint, { host: SITE_HOST });
  await (await fetch(`${keys.link.rawUrl}three%20pieces`)).arrayBuffer();

  const backup = join(tempDir(), "backup");
  await cli(["backup", "create", backup]);
  return { upload, versions, site, keys, hook, backup };
}

/** All that S3 tells of a bucket and of each version in it, with the MD5 of the bytes that were read. */
export async function describeBucket({ s3, md5Of }, Bucket: string) {
  const ask = (operation: string, input = {}) =>
    s3[operation]({ Bucket, ...input }).then(
      ({ $metadata, ...answer }) => answer,
      (error) => {
        if (![400, 404].includes(error.$metadata?.httpStatusCode)) throw error;
        return error.name;
      },
    );
  const settings = ["Acl", "Cors", "Tagging", "Versioning", "LifecycleConfiguration"].map((name) => `getBucket${name}`);
  const listing = await ask("listObjectVersions");
  const versions = (listing.Versions ?? []).map(async ({ Key, VersionId }) => ({
    md5: await md5Of(Bucket, Key, { VersionId }),
    head: await ask("headObject", { Key, VersionId, ChecksumMode: "ENABLED" }),
    firstPart: await ask("headObject", { Key, VersionId, PartNumber: 1 }),
    tags: await ask("getObjectTagging", { Key, VersionId }),
    acl: await ask("getObjectAcl", { Key, VersionId }),
  }));
  return {
    listing,
    versions: await Promise.all(versions),
    settings: await Promise.all([...settings, "getObjectLockConfiguration"].map((operation) => ask(operation))),
  };
}
