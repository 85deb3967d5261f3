// The time to the first byte when storage is 100 ms away, in the model of test/support/edge/.
import { subscribe } from "node:diagnostics_channel";
import { Client } from "../src/client/index.ts";
import { bytes } from "../test/support/bytes.ts";
import { startEdge } from "../test/support/edge/index.ts";
import { addEmptyFiles, journey, SITE, stock } from "../test/support/edge/journeys.ts";
import { startOrigin } from "../test/support/origin.ts";
import { rawRequest } from "../test/support/raw-request.ts";

const FAR = { tripMs: 100 };
const RUNS = 3;
const ASSETS = Array.from({ length: 20 }, (_, index) => `asset-${index}.js`);
const PAGES = Array.from({ length: 10 }, (_, index) => `page-${index}.html`);
const CENTRES = 20;
const ISOLATES_A_CENTRE = 3;
const ISOLATE_IDLE_SECONDS = 120;

const selvedge = await startEdge();
const origin = await startOrigin();
const client = new Client(selvedge.server.credentials);
const site = { ...SITE, ...Object.fromEntries([...ASSETS, ...PAGES].map((name, seed) => [name, bytes(20_000, seed)])) };
await client.createBucket("native");
await client.createBucket("large");
await origin.mount(selvedge.server, "mounted");
const buckets = {};
for (const name of ["native", "large", "mounted"]) buckets[name] = await stock(selvedge.server, name, site);
await addEmptyFiles(selvedge.server, "large", 100_000);

/** A Worker with no cache and no auth, behind the same doors: it keeps each body under a name of its own. */
async function plain(code: string, prefix: string, headers = {}) {
  const edge = await startEdge({ code });
  let names = 0;
  const send = (method, path, body?) => (more) =>
    rawRequest(edge.server.endpoint, { method, path, body, headers: { ...headers, ...more } });
  const upload = (body) => (more) => send("PUT", `${prefix}plain-${names++}`, body)(more);
  async function download(body) {
    const path = `${prefix}plain-${names++}`;
    await edge.visit("home/1", send("PUT", path, body));
    return send("GET", path);
  }
  return { edge, upload, download };
}
const yardsticks = [
  await plain("bench/workers/far-bare.ts", "/"),
  await plain("bench/workers/far-proxy.ts", "/mounted/", { "x-origin": JSON.stringify(origin.keys) }),
];

let headersAt = 0;
subscribe("http.client.response.finish", ({ request }) => {
  if (request.hasHeader("x-test-edge")) headersAt = performance.now();
});

async function firstByteMs(edge, place: string, send, body: Uint8Array, conditions = {}) {
  const began = performance.now();
  const { reply } = await edge.visit(place, send, { ...FAR, ...conditions });
  if (reply.status !== 200 || !reply.body.equals(body))
    throw new Error(`A request at ${place} gave ${reply.status}, or other bytes.`);
  return headersAt - began;
}

const quantile = (times: number[], share: number) =>
  Math.round(times.toSorted((a, b) => a - b)[Math.floor(times.length * share)]);
const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);
function printHead(...cells) {
  console.log();
  printRow(...cells);
  console.log(`|${"---|".repeat(cells.length)}`);
}

/** Each step's median, over journeys that start in centres of their own. */
async function medians(journeyTimes: (run: number) => Promise<number[]>) {
  const runs = [];
  for (let run = 0; run < RUNS; run++) runs.push(await journeyTimes(run));
  return runs[0].map((_, step) =>
    quantile(
      runs.map((times) => times[step]),
      0.5,
    ),
  );
}

/** Signatures hold for 15 minutes of the isolates' clock, so each journey starts it afresh. */
async function timesOf(edge, steps, name: string, time = firstByteMs) {
  let aheadMs = 0;
  const times = [];
  for (const { place, send, body, quiet = 0 } of steps) {
    aheadMs += quiet * 1000;
    times.push(await time(edge, `${name}-${place}`, send, body, { aheadMs }));
  }
  return times;
}

const steps = journey(buckets.native);
const columns = [];
for (const [name, doors] of Object.entries(buckets))
  columns.push(await medians((run) => timesOf(selvedge, journey(doors), name + run)));
for (const { edge, upload, download } of yardsticks) {
  const same = [];
  for (const step of steps)
    same.push({ ...step, send: step.body.length > 0 ? await download(step.body) : upload(bytes(256 * 1024)) });
  columns.push(await medians((run) => timesOf(edge, same, `plain${run}`)));
}
printHead(
  "Milliseconds to the first byte",
  "Round trips",
  "Native",
  "Site of 100,000 files",
  "Mount",
  "Bare R2 Worker",
  "Plain proxy",
);
for (const [index, { name, most }] of steps.entries()) printRow(name, most, ...columns.map((times) => times[index]));

/** The page, and then all its assets at once, to their last byte. */
async function wholePageMs(edge, place, [page, ...assets], _, conditions) {
  let ms = 0;
  const load = async (headers) => {
    const began = performance.now();
    const replies = [await page(headers), ...(await Promise.all(assets.map((asset) => asset(headers))))];
    ms = performance.now() - began;
    if (replies.some(({ status, body }) => status !== 200 || body.length < 20_000))
      throw new Error("A part of the page failed.");
  };
  await edge.visit(place, load, { ...FAR, ...conditions });
  return ms;
}

const loads = [
  { name: "In a new data centre", place: "whole/1" },
  { name: "In another isolate there", place: "whole/2" },
  { name: "After 65 quiet seconds", place: "whole/1", quiet: 65 },
];
const files = ["index.html", ...ASSETS];
const contenders = Object.values(buckets).map(({ page }) => [selvedge, files.map((name) => page(`/${name}`))]);
for (const { edge, download } of yardsticks)
  contenders.push([edge, await Promise.all(files.map((name) => download(site[name])))]);
const wholes = [];
for (const [index, [edge, send]] of contenders.entries()) {
  wholes.push(
    await medians((run) =>
      timesOf(
        edge,
        loads.map((load) => ({ ...load, send })),
        `${index}-${run}`,
        wholePageMs,
      ),
    ),
  );
}
printHead(
  "Milliseconds for a page with 20 assets",
  "Native",
  "Site of 100,000 files",
  "Mount",
  "Bare R2 Worker",
  "Plain proxy",
);
for (const [index, { name }] of loads.entries()) printRow(name, ...wholes.map((times) => times[index]));

/** Visits at random moments, from a fixed seed. The nth centre, and the nth page, get 1/n as many as the first. */
function* visits(perSecond: number, count: number) {
  const random = Buffer.from(bytes(16 * count, 1));
  let draws = 0;
  const draw = () => (random.readUInt32LE(4 * draws++) + 0.5) / 2 ** 32;
  const popular = (among: number) => Math.floor((among + 1) ** draw()) - 1;
  const isolates = new Map();
  for (let visit = 0, seconds = 0; visit < count; visit++) {
    seconds -= Math.log(draw()) / perSecond;
    const slot = `${popular(CENTRES)}/${Math.floor(draw() * ISOLATES_A_CENTRE)}`;
    const last = isolates.get(slot);
    const born = last && seconds < last.seconds + ISOLATE_IDLE_SECONDS ? last.born : visit;
    isolates.set(slot, { born, seconds });
    yield { seconds, place: `${slot}-${born}`, page: PAGES[popular(PAGES.length)] };
  }
}

/** The first half of the visits warms the caches as far as that traffic does, and the second half is timed. */
async function traffic(edge, name: string, sendFor, perSecond: number, count: number) {
  const began = Date.now();
  const times = [];
  for (const { seconds, place, page } of visits(perSecond, 2 * count)) {
    const conditions = {
      aheadMs: Math.round(began + seconds * 1000 - Date.now()),
      ...(times.length < count && { tripMs: 0 }),
    };
    times.push(await firstByteMs(edge, `${name}-${place}`, sendFor(page), site[page], conditions));
  }
  return `${quantile(times.slice(count), 0.5)}; ${quantile(times.slice(count), 0.95)}`;
}

printHead("Milliseconds to a page's first byte: median; p95", "Native", "Mount", "Bare R2 Worker", "Plain proxy");
for (const [name, perSecond, count] of [
  ["Quiet: a visit a minute", 1 / 60, 100],
  ["Medium: one a second", 1, 200],
  ["Busy: ten a second", 10, 400],
] as const) {
  const cells = [];
  for (const bucket of ["native", "mounted"]) {
    cells.push(await traffic(selvedge, bucket + count, (page) => buckets[bucket].page(`/${page}`), perSecond, count));
  }
  for (const { edge, download } of yardsticks) {
    const sends = Object.fromEntries(await Promise.all(PAGES.map(async (page) => [page, await download(site[page])])));
    cells.push(await traffic(edge, `plain${count}`, (page) => sends[page], perSecond, 30));
  }
  printRow(name, ...cells);
}
