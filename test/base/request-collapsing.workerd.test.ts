import { afterEach, expect, test, vi } from "vitest";
import { CollapsedLookUps } from "../../src/base/cache/request-collapsing.ts";
import { eventually } from "../support/eventually.ts";

const platform = { defer: () => {} };

afterEach(() => vi.restoreAllMocks());

/** Twenty requests for one name, whose source answers when the test says. */
function crowd() {
  const lookUps = new CollapsedLookUps();
  const asked = [];
  const find = () => asked[asked.push(Promise.withResolvers()) - 1].promise;
  return { asked, all: Promise.allSettled(Array.from({ length: 20 }, () => lookUps.run(platform, "name", find))) };
}

test("a crowd shares one failure", async () => {
  const { asked, all } = crowd();
  asked[0].reject(new Error("overloaded"));
  expect((await all).filter(({ reason }) => reason?.message === "overloaded")).toHaveLength(20);
  expect(asked).toHaveLength(1);
});

test("an absence that was asked about before a request came is asked about once more", async () => {
  const { asked, all } = crowd();
  asked[0].resolve(undefined);
  await eventually(() => asked.length === 2);
  asked[1].resolve("made since");
  expect((await all).map(({ value }) => value)).toEqual([undefined, ...Array(19).fill("made since")]);
});

test("a slow look-up is made again by one request, and its late answer still serves the rest", async () => {
  const { asked, all } = crowd();
  vi.spyOn(Date, "now").mockReturnValue(Date.now() + 6000);
  await eventually(() => asked.length === 2);
  asked[0].resolve("first");
  await scheduler.wait(50);
  asked[1].resolve("second");
  expect((await all).filter(({ value }) => value === "first")).toHaveLength(19);
  expect(asked).toHaveLength(2);
});
