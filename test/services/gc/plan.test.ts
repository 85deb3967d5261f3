import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isOverfull, planFilters } from "../../../src/services/gc/plan.ts";

const DEFAULTS = { GC_FALSE_POSITIVE_RATE: 0.1, GC_MAX_FILTER_BYTES: 2_000_000, GC_BATCH_SIZE: 10_000 };

test("the filters, and the subranges of each, cover every id once, and none passes the size cap", () => {
  const check = (pieces: number, GC_MAX_FILTER_BYTES: number) => {
    let reached = "0000";
    for (const { range, subranges, shape } of planFilters(pieces, 1, { ...DEFAULTS, GC_MAX_FILTER_BYTES })) {
      expect(shape.tableBytes).toBeLessThanOrEqual(GC_MAX_FILTER_BYTES);
      expect(range.from).toBe(reached);
      for (const { from, to } of subranges) {
        expect([from, from < to]).toEqual([reached, true]);
        reached = to;
      }
      expect(range.to).toBe(reached);
    }
    expect(reached > "f".repeat(64)).toBe(true);
  };
  fc.assert(fc.property(fc.nat(50_000_000), fc.integer({ min: 1, max: 16_000_000 }), check), { seed: 1 });
});

test.each([
  [0, 1],
  [3_000_000, 1],
  [10_000_000, 4],
  [45_000_000, 15],
])("%d pieces get %d filters, none overfull", (pieces, count) => {
  const plans = planFilters(pieces, 1, DEFAULTS);
  expect(plans).toHaveLength(count);
  expect(isOverfull(plans[0].shape, pieces / count, 0.1)).toBe(false);
});

test("a filter is overfull when its bucket has more than doubled, and the next is sized for the new count", () => {
  const [before, after] = [100_000, 230_000].map((pieces) => planFilters(pieces, 1, DEFAULTS)[0].shape);
  expect(isOverfull(before, 210_000, 0.1)).toBe(false);
  expect(isOverfull(before, 230_000, 0.1)).toBe(true);
  expect(isOverfull(after, 230_000, 0.1)).toBe(false);
});
