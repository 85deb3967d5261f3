// The requests whose far round trips are bounded, for the test that holds them and the benchmark that times them.
import { appendFileSync } from "node:fs";
import { Client } from "../../../src/client/index.ts";
import { bytes } from "../bytes.ts";
import { probe } from "../probe.ts";
import { rawRequest } from "../raw-request.ts";
import { signedRequest } from "../signing.ts";

const KIB = 1024;

export const SITE = {
  "index.html": bytes(20 * KIB, 1),
  "app.js": bytes(50 * KIB, 2),
  "about/index.html": bytes(10 * KIB, 3),
  _redirects: "/old /about/ 301\n",
  _headers: "/*\n  X-Frame-Options: DENY\n",
};
export const FILES = { "film.bin": bytes(1024 * KIB, 4), "part.bin": bytes(256 * KIB, 5) };

/** Puts a site under `www/` of a bucket that exists, and files beside it, and gives a way to each door. */
export async function stock(server, bucket: string, site: object = SITE) {
  const { credentials, endpoint } = server;
  const client = new Client(credentials);
  for (const [name, body] of Object.entries(site)) await client.upload(bucket, `www/${name}`, body);
  for (const [name, body] of Object.entries(FILES)) await client.upload(bucket, name, body);
  const keys = {
    site: await client.share(bucket, "www/", { public: true }),
    link: await client.share(bucket, "", { public: true }),
    s3: await client.share(bucket, "", { allow: ["read", "write", "list", "delete"] }),
  };
  const host = `${bucket}.example.test`;
  const records = [`storj-root:${bucket}/www`, `storj-access:${keys.site.accessKeyId}`];
  appendFileSync(server.zoneFile, records.map((text) => `txt-${host}. 300 TXT "${text}"\n`).join(""));
  const s3 =
    (method, key, body?, headers?, signer = { ...credentials, ...keys.s3 }) =>
    (unsigned) =>
      signedRequest(signer, { method, path: `/${bucket}/${key}`, body, headers, unsigned });
  return {
    client,
    keys,
    host,
    s3,
    page: (path) => (headers) =>
      rawRequest(endpoint, { host, path, headers: { "accept-encoding": "gzip, br", ...headers } }),
    link: (key) => (headers) =>
      rawRequest(endpoint, { path: `/raw/${keys.link.accessKeyId}/${bucket}/${key}`, headers }),
  };
}

/** In order, since each step finds what the earlier ones left. `quiet` is the seconds that pass before it. */
export function journey({ page, link, s3 }: Awaited<ReturnType<typeof stock>>) {
  const home = { send: page("/"), body: SITE["index.html"] };
  const film = { send: link("film.bin"), body: FILES["film.bin"] };
  const get = { send: s3("GET", "part.bin"), body: FILES["part.bin"] };
  const put = { send: s3("PUT", "new.bin", FILES["part.bin"]), body: new Uint8Array(0) };
  return [
    { name: "A site's page, in a new data centre", place: "site/1", most: 3, ...home },
    { name: "Then its script", place: "site/1", most: 1, send: page("/app.js"), body: SITE["app.js"] },
    { name: "Then another page", place: "site/1", most: 1, send: page("/about/"), body: SITE["about/index.html"] },
    { name: "The first page, in another isolate", place: "site/2", most: 0, ...home },
    { name: "A 1 MiB link, in a new data centre", place: "link/1", most: 3, ...film },
    { name: "The link, in another isolate", place: "link/2", most: 0, ...film },
    { name: "S3 GET of 256 KiB, in a new data centre", place: "get/1", most: 3, ...get },
    { name: "The GET again", place: "get/1", most: 1, ...get },
    { name: "The GET, in another isolate", place: "get/2", most: 1, ...get },
    { name: "S3 PUT of 256 KiB, in a new data centre", place: "put/1", most: 3, ...put },
    { name: "The PUT again", place: "put/1", most: 2, ...put },
    { name: "The page after 65 quiet seconds", place: "site/1", most: 1, quiet: 65, ...home },
    { name: "The link after 65 quiet seconds", place: "link/1", most: 1, ...film },
    { name: "The GET after 65 quiet seconds", place: "get/1", most: 1, ...get },
  ];
}

/** Makes a site large, with rows written straight into its Catalog before any request has asked for its index. */
export async function addEmptyFiles(server, bucket: string, count: number) {
  const inside = probe(server);
  const insert = `WITH RECURSIVE files(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM files WHERE n < ?)
    INSERT INTO objects (visible, key, rank, version, marker, size, etag, modified, details, inline)
    SELECT 1, 'www/files/' || n, -n, 'null', 0, 0, 'd41d8cd98f00b204e9800998ecf8427e', 0, '{"headers":{},"metadata":{}}', x'' FROM files`;
  await inside.query("CATALOG", await inside.bucketId(bucket), insert, count);
}
