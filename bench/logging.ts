// What logging costs: the same object from a logged bucket and from a plain one, in turns. `npm run bench -- logging`
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { bytes } from "../test/support/bytes.ts";
import { selvedge } from "../test/support/run.ts";
import { drive, quantile } from "./load.ts";
import { gets, type Place, puts } from "./requests.ts";
import { newBucket, publish, startSelvedge } from "./servers.ts";

const LARGE_BYTES = 256 * 1024 * 1024;
const GIGABIT_BYTES_A_MS = 125_000;

const { values } = parseArgs({ args: process.argv.slice(3), options: { rounds: { type: "string", default: "9" } } });
const large = new Map([["large", bytes(LARGE_BYTES)]]);
const small = new Map([["small", bytes(4096)]]);
const server = await startSelvedge();

async function bucketOf(name: string): Promise<{ s3: Place; link: Place }> {
  const s3 = await newBucket(server.credentials, name);
  await drive({ ...s3, requests: puts(s3, new Map([...large, ...small])) }, 1, 0, 1);
  return { s3, link: (await publish(server, name)).link };
}

/** In MB/s, by a client that only compares the bytes. */
async function flatOut(place: Place): Promise<number> {
  return ((await drive({ ...place, requests: gets(place, large) }, 1, 0, 1)).perSecond * LARGE_BYTES) / 1e6;
}

/** In MB/s, by Node's `fetch`, taking no more than `bytesAMs`. */
async function fetched({ endpoint, prefix }: Place, bytesAMs = Number.POSITIVE_INFINITY): Promise<number> {
  const started = performance.now();
  let received = 0;
  for await (const chunk of (await fetch(`${endpoint}${prefix}large`)).body) {
    received += chunk.length;
    const early = received / bytesAMs - (performance.now() - started);
    if (early > 2) await sleep(early);
  }
  if (received !== LARGE_BYTES) throw new Error(`A download ended after ${received} bytes.`);
  return received / 1000 / (performance.now() - started);
}

async function smallRequests(place: Place): Promise<number> {
  // The Queue and the Ledger share the one process, so what the last turn left them is given time to finish.
  await sleep(2500);
  return (await drive({ ...place, requests: gets(place, small) }, 16, 3)).perSecond;
}

const [plain, logged] = [await bucketOf("plain"), await bucketOf("logged")];
(await selvedge(server, ["logging", "on", "s3://logged", "--json"])).json();

const CASES: [string, (bucket: typeof plain) => Promise<number>][] = [
  ["256 MiB by link, at up to 1 Gbit/s (MB/s)", ({ link }) => fetched(link, GIGABIT_BYTES_A_MS)],
  ["256 MiB by link, with fetch (MB/s)", ({ link }) => fetched(link)],
  ["256 MiB by link, with a bare socket (MB/s)", ({ link }) => flatOut(link)],
  ["256 MiB by S3, with a bare socket (MB/s)", ({ s3 }) => flatOut(s3)],
  ["4 KiB by S3, 16 connections (requests/s)", ({ s3 }) => smallRequests(s3)],
];

console.log("| Medians | Plain | Logged | Cost |\n|---|---|---|---|");
for (const [name, measure] of CASES) {
  const speeds = new Map([plain, logged].map((bucket) => [bucket, [] as number[]]));
  for (const bucket of speeds.keys()) await measure(bucket);
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const bucket of round % 2 ? [plain, logged] : [logged, plain]) speeds.get(bucket).push(await measure(bucket));
  }
  const [without, withLogs] = [...speeds.values()].map((each) => quantile(each, 0.5));
  console.log(
    `| ${name} | ${Math.round(without)} | ${Math.round(withLogs)} | ${Math.round((1 - withLogs / without) * 100)}% |`,
  );
}
const { total } = (await selvedge(server, ["usage", "s3://logged", "--since", "1d", "--json"])).json();
if (total.bytesSent < LARGE_BYTES) throw new Error("The logged bucket's downloads were not counted.");
