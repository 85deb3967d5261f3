import { expect, test } from "vitest";
import { BloomFilter, FilterFormatError } from "../../../src/services/gc/bloom.ts";
import { packFilters, unpackFilter } from "../../../src/services/gc/generation.ts";
import { bytes } from "../../support/bytes.ts";

const about = { generation: "now", bucketId: "b", range: { from: "0000", to: "g" }, cutOff: 5, pieceCount: 1 };
const filter = BloomFilter.empty({ seed: 1, probes: 4, tableBytes: 20 });
filter.add(bytes(32));
const zip = packFilters([{ ...about, filter }]);

function wholeOrRefused(damaged: Uint8Array) {
  try {
    expect(unpackFilter(damaged, "now", "b-0000")).toEqual({ ...about, filter });
    return "whole";
  } catch (error) {
    if (!(error instanceof FilterFormatError)) throw error;
    return "refused";
  }
}

test("no flipped bit and no cut in a zip gives another filter than the one that was packed", () => {
  expect(wholeOrRefused(zip)).toBe("whole");
  const outcomes = Array.from(zip, (_, at) => [
    wholeOrRefused(zip.subarray(0, at)),
    ...[1, 128].map((bit) => wholeOrRefused(zip.with(at, zip[at] ^ bit))),
  ]).flat();
  expect(outcomes.filter((outcome) => outcome === "refused").length).toBeGreaterThan(outcomes.length / 2);
});

test("a filter of another generation or bucket is refused, and so is one that is empty and counts pieces", () => {
  expect(() => unpackFilter(zip, "later", "b-0000")).toThrow("another bucket or generation");
  expect(() => unpackFilter(zip, "now", "c-0000")).toThrow("not in its zip");
  const hollow = packFilters([{ ...about, filter: BloomFilter.empty(filter.shape) }]);
  expect(() => unpackFilter(hollow, "now", "b-0000")).toThrow("do not match its piece count");
});
