import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { openBuckets } from "../../../src/local/disk/disk-bucket.ts";
import { moveFromSimulator } from "../../../src/local/disk/from-simulator.ts";
import { bytes, tempDir } from "../../support/index.ts";
import { base64, startContract } from "./contract.ts";

const BUCKETS = { PIECES: "selvedge-pieces", LOGS: "selvedge-logs", FILTERS: "selvedge-filters" };
const OBJECTS = [
  ...Array.from({ length: 12 }, (_, index) => ({ binding: "PIECES", key: `p1/b/${index}`, size: 5000 + index })),
  { binding: "LOGS", key: "t/2026-01-01/a.gz", size: 1_200_000, options: { httpMetadata: { contentType: "a/b" } } },
  { binding: "FILTERS", key: "LATEST", size: 0 },
];

const stored = [];
let old;
beforeAll(async () => {
  const { server, call } = await startContract({ storage: "simulator" });
  for (const { size, ...object } of OBJECTS) stored.push(await call({ method: "put", ...object }, bytes(size, size)));
  await server.stop();
  old = server.data;
});

function copyOfOld() {
  const data = tempDir();
  cpSync(old, data, { recursive: true });
  return data;
}

const bucketsIn = (data) => openBuckets(join(data, "state/objects"), Object.values(BUCKETS));
const move = async (data, buckets?) =>
  moveFromSimulator(join(data, "state"), buckets ?? (await bucketsIn(data)), () => {});

async function contentsOf(data) {
  const buckets = await bucketsIn(data);
  const read = async ({ binding, key }) => {
    using file = await buckets.get(BUCKETS[binding]).open(key);
    return (
      file && {
        md5: file.stored.md5,
        body: base64(
          Buffer.concat(await Array.fromAsync(file.read(0, file.stored.size), (chunk) => Buffer.from(chunk))),
        ),
      }
    );
  };
  return Promise.all(OBJECTS.map(read));
}

const whole = () => OBJECTS.map(({ size }, index) => ({ md5: stored[index].md5, body: base64(bytes(size, size)) }));

test("a folder of layout 1 is moved at the start, and a server on the simulator then refuses it", async () => {
  const data = copyOfOld();
  const { server, call } = await startContract({ storage: "disk", data });
  for (const [index, { binding, key, size }] of OBJECTS.entries()) {
    expect(await call({ method: "get", binding, key })).toMatchObject({
      ...stored[index],
      body: base64(bytes(size, size)),
    });
  }
  expect([server.log[0], server.log.at(-1)]).toEqual([expect.stringMatching(/^Moving 14 files/), "Moved 14 files."]);
  expect(existsSync(join(data, "state/r2"))).toBe(false);
  expect(JSON.parse(readFileSync(join(data, "layout.json"), "utf8"))).toEqual({ version: 2 });
  await expect(server.restart({ storage: "simulator" })).rejects.toThrow("has layout version 2");
});

test.each(["before", "after"])(
  "a move that is cut short %s each write in turn goes on and loses nothing",
  async (when) => {
    const data = copyOfOld();
    let cuts = 0;
    for (; existsSync(join(data, "state/r2")); cuts++) {
      const buckets = await bucketsIn(data);
      let writes = 0;
      for (const bucket of buckets.values()) {
        const put = bucket.put.bind(bucket);
        bucket.put = async (key, body, header) => {
          if (writes++ === 0) return put(key, body, header);
          await (when === "after" ? put(key, body, header) : Array.fromAsync(body));
          throw new Error("cut short");
        };
      }
      await move(data, buckets).catch((error) => expect(error.message).toMatch(/cut short.*Nothing is lost/));
    }
    expect(cuts).toBe(OBJECTS.length);
    expect(await contentsOf(data)).toEqual(whole());
  },
);

test("a file that was already damaged keeps its recorded MD5, and one that was lost stops nothing", async () => {
  const data = copyOfOld();
  const blobs = join(data, "state/r2/selvedge-pieces/blobs");
  const blobOf = (size) =>
    readdirSync(blobs)
      .map((name) => join(blobs, name))
      .find((path) => statSync(path).size === size);
  truncateSync(blobOf(5000), 0);
  rmSync(blobOf(5001));
  await move(data);
  expect(await contentsOf(data)).toEqual([{ md5: stored[0].md5, body: "" }, undefined, ...whole().slice(2)]);
});

test("a bucket that wrangler.toml no longer names is not deleted", async () => {
  const data = copyOfOld();
  mkdirSync(join(data, "state/r2/mine/blobs"), { recursive: true });
  await expect(move(data)).rejects.toThrow("r2/mine is an R2 bucket that wrangler.toml does not name");
  expect(existsSync(join(data, "state/r2/mine/blobs"))).toBe(true);
});
