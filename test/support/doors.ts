import { writeFileSync } from "node:fs";
import { Client } from "../../src/client/index.ts";
import { rawRequest } from "./raw-request.ts";
import type { TestServer } from "./server.ts";
import { signedRequest } from "./signing.ts";

/** Puts a page in a new bucket, and returns a function for each door that requests it. It replaces the server's zone file. */
export async function pageAtEachDoor(server: TestServer, bucket: string, page: Uint8Array, keys = server.credentials) {
  const client = new Client(keys);
  await client.createBucket(bucket);
  await client.upload(bucket, "index.html", page);
  const { accessKeyId } = await client.share(bucket, "", { public: true });
  const host = `${bucket}.example.test`;
  const records = [`storj-root:${bucket}`, `storj-access:${accessKeyId}`];
  writeFileSync(server.zoneFile, records.map((text) => `txt-${host}. 300 TXT "${text}"\n`).join(""));
  const { endpoint } = server;
  return {
    s3: (headers = {}) => signedRequest(keys, { path: `/${bucket}/index.html`, unsigned: headers }),
    link: (headers = {}, key = "index.html") =>
      rawRequest(endpoint, { path: `/raw/${accessKeyId}/${bucket}/${key}`, headers }),
    site: (headers = {}) => rawRequest(endpoint, { host, path: "/", headers }),
    api: (headers = {}) =>
      rawRequest(endpoint, {
        path: "/v1/shares",
        headers: { authorization: `Bearer ${keys.accessGrant}`, ...headers },
      }),
  };
}
