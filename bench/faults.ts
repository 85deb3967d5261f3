// Downloads 1 GiB in parts of 8 MiB at every door while 5% of R2's reads fail and 5% break off. Nothing here retries.
import { createHash } from "node:crypto";
import { appendFileSync } from "node:fs";
import { get } from "node:http";
import { Client } from "../src/client/index.ts";
import { bytes } from "../test/support/bytes.ts";
import { probe } from "../test/support/probe.ts";
import { startServer } from "../test/support/server.ts";
import { sign } from "../test/support/signing.ts";

const PART = 8 * 1024 * 1024;
const PARTS = 128;

const server = await startServer({ quiet: true });
const client = new Client(server.credentials);
await client.createBucket("faults");
const expected = createHash("md5");
const upload = await client.createMultipartUpload("faults", "film");
const block = Buffer.from(bytes(PART));
for (let number = 1; number <= PARTS; number++) {
  block.writeUInt32LE(number);
  expected.update(block);
  await upload.uploadPart(number, block);
}
await upload.complete();
const md5 = expected.digest("hex");

const { accessKeyId } = await client.share("faults", "", { public: true });
const host = "faults.example.test";
appendFileSync(
  server.zoneFile,
  ["storj-root:faults", `storj-access:${accessKeyId}`].map((text) => `txt-${host}. TXT "${text}"\n`).join(""),
);

async function download({ path, headers }) {
  const reply = await new Promise((resolve, reject) =>
    get(server.endpoint + path, { headers, agent: false }, resolve).on("error", reject),
  );
  const hash = createHash("md5");
  for await (const chunk of reply) hash.update(chunk);
  if (hash.digest("hex") !== md5) throw new Error(`${path} gave ${reply.statusCode}, and other bytes.`);
}

for (const [door, request, vars] of [
  ["S3", () => sign(server.credentials, { path: "/faults/film" }), {}],
  ["A link, filling the cache", () => ({ path: `/raw/${accessKeyId}/faults/film` }), {}],
  ["A site, without the cache", () => ({ path: "/film", headers: { host } }), { EDGE_CACHE: false }],
] as const) {
  await server.restart({ vars });
  await probe(server).inject({
    rules: ["retryable", "break"].map((fault) => ({ match: "PIECES.get", fault, rate: 0.05 })),
  });
  await download(request());
  const { struck, totals } = await probe(server).state();
  console.log(`${door}: whole, with ${struck["PIECES before"]} faults; ${totals["PIECES.get"].count} reads began`);
}
