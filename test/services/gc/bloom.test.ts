import * as fc from "fast-check";
import { expect, test } from "vitest";
import { BloomFilter, FilterFormatError, shapeFor } from "../../../src/services/gc/bloom.ts";
import { bytes } from "../../support/bytes.ts";

function* ids(count: number, seed: number) {
  const all = bytes(count * 32, seed);
  for (let offset = 0; offset < all.length; offset += 32) yield all.subarray(offset, offset + 32);
}

function filled(shape, members: Iterable<Uint8Array>) {
  const filter = BloomFilter.empty(shape);
  for (const id of members) filter.add(id);
  return filter;
}

test("950,000 ids in a filter for a million: none is missed, in 600,000 bytes, and under 10% of others pass", () => {
  const filter = BloomFilter.parse(filled(shapeFor(1_000_000, 0.1, 77, 2_000_000), ids(950_000, 1)).bytes);
  expect(filter.bytes.length).toBeLessThanOrEqual(600_000);
  expect(ids(950_000, 1).every((id) => filter.has(id))).toBe(true);
  expect([...ids(200_000, 2).filter((id) => filter.has(id))].length).toBeLessThanOrEqual(20_000);
});

test.each([
  [400_000, 0.1, 2_000_000, 4, 239_179],
  [400_000, 0.1, 1000, 4, 1000],
  [0, 0.1, 1000, 4, 1],
  [1000, 0.5, 2_000_000, 1, 180],
  [1, 1e-30, 2_000_000, 32, 18],
])("%d ids at a rate of %d under a cap of %d take %d probes and %d bytes", (count, rate, cap, probes, tableBytes) => {
  expect(shapeFor(count, rate, 5, cap)).toEqual({ seed: 5, probes, tableBytes });
});

test("an id sets the bits that the version 1 layout says, for any seed and size", () => {
  const shapes = fc.record({
    seed: fc.integer({ min: 0, max: 254 }),
    probes: fc.integer({ min: 1, max: 32 }),
    tableBytes: fc.oneof(fc.integer({ min: 1, max: 300 }), fc.constantFrom(239_179, 15_999_999)),
  });
  const sameAsLayout = (shape, id: Uint8Array) => {
    const expected = Buffer.alloc(3 + shape.tableBytes);
    expected.set([1, shape.seed, shape.probes]);
    const twice = Buffer.concat([id, id]);
    const stride = [9, 13, 19, 23][Math.floor(shape.seed / 32) % 4];
    for (let probe = 0, at = shape.seed % 32; probe < shape.probes; probe++, at = (at + stride) % 32) {
      expected[3 + Number(twice.readBigUInt64LE(at) % BigInt(shape.tableBytes))] |= 1 << (twice[at + 8] % 8);
    }
    return expected.equals(filled(shape, [id]).bytes);
  };
  fc.assert(fc.property(shapes, fc.uint8Array({ minLength: 32, maxLength: 32 }), sameAsLayout), { seed: 1 });
});

test("merged filters are the filter of all their ids, and only like shapes merge", () => {
  const shape = shapeFor(2000, 0.1, 9, 10_000);
  const merged = filled(shape, ids(1000, 1));
  merged.merge(filled(shape, ids(1000, 2)));
  expect(merged.bytes).toEqual(filled(shape, [...ids(1000, 1), ...ids(1000, 2)]).bytes);
  for (const change of [{ seed: 10 }, { probes: 5 }, { tableBytes: 7 }]) {
    expect(() => merged.merge(BloomFilter.empty({ ...shape, ...change }))).toThrow(FilterFormatError);
  }
});

test("most of what passes under one seed is caught under the next", () => {
  const [first, second] = [3, 100].map((seed) => filled(shapeFor(10_000, 0.1, seed, 1e6), ids(10_000, 1)));
  const passed = [...ids(20_000, 2).filter((id) => first.has(id))];
  expect(passed.length).toBeGreaterThan(1000);
  expect(passed.filter((id) => second.has(id)).length).toBeLessThan(passed.length / 4);
});

test.each([
  [[], "at least 4 bytes"],
  [[1, 0, 4], "at least 4 bytes"],
  [[2, 0, 4, 0], "version is 2"],
  [[1, 255, 4, 0], "seed"],
  [[1, 0, 0, 0], "probes"],
  [[1, 0, 33, 0], "probes"],
])("the bytes %j are refused: %s", (content, cause) => {
  expect(() => BloomFilter.parse(Uint8Array.from(content))).toThrow(cause);
});

test("an id of another length is refused", () => {
  expect(() => BloomFilter.parse(Uint8Array.of(1, 0, 1, 0)).has(new Uint8Array(31))).toThrow("32 bytes");
});
