// The model test of durability, with each request sent to one of six isolates in three data centres. The model lets a
// read give only a write that no acknowledged later write has replaced, so this shows that the caches keep S3 consistent.
import { expect, test } from "vitest";
import { runModel } from "../services/gc/model/run.ts";
import { edgeEntry } from "../support/edge/index.ts";

const seed = Number(process.env.MODEL_SEED ?? 1);
const operations = Number(process.env.MODEL_OPERATIONS ?? 800);
const places = ["north", "south", "west"].flatMap((centre) => [`${centre}/1`, `${centre}/2`]);
const onRound = (done: number) => done % 4000 === 0 && console.log(`${done} operations`);

test(`reads are consistent across isolates (seed ${seed})`, { timeout: 240_000 + operations * 100 }, async () => {
  const { violations, limits, ...report } = await runModel({
    seed,
    operations,
    places,
    onRound,
    entry: await edgeEntry(),
  });
  if (process.env.MODEL_OPERATIONS) console.log(JSON.stringify(report, null, 2));
  expect(violations).toEqual([]);
  // Two isolates cannot help writing one key to KV in the same second. KV refuses one of them, and nothing is lost.
  expect(limits.filter((limit) => !/^CACHE \S+ was written twice/.test(limit))).toEqual([]);
  expect(Object.keys(report.struck)).toEqual(expect.arrayContaining(["EDGE before", "EDGE after", "REGISTRY before"]));
  expect(report.tally.get.acknowledged).toBeGreaterThan(report.tally.get.failed);
});

test("the model catches cached bytes that outlive their version", async () => {
  const mutation = ["cache/version.ts", "info.identity}/$", "info.identity.length}/$"];
  const { violations } = await runModel({ seed, operations: 4000, places, entry: await edgeEntry({ mutation }) });
  expect(violations.join("\n")).toMatch(/is torn/);
});
