import { expect, test, vi } from "vitest";
import { LifecycleRun } from "../../../src/store/catalog/lifecycle-run.ts";

const DAY_MS = 86_400_000;

/** One step over a key that has 500 old versions. */
function stepWith(lifecycle: object[]) {
  const rows = Array.from({ length: 500 }, (_, rank) => {
    return { key: "k", rank, version: `${rank}`, visible: 0, size: 1, replaced_at: 0, details: "{}" };
  });
  const versions = {
    allAfter: vi.fn((_, limit) => rows.slice(0, limit)),
    countNewerReplaced: vi.fn((_, rank, most) => Math.min(rank, most)),
    find: (_, version) => rows[version],
  };
  const erased: number[] = [];
  const db = { migrate() {}, run() {}, startStretch: () => () => false, one: () => ({ stage: "objects" }) };
  const deletes = { erase: ({ rank }) => erased.push(rank) };
  const config = { LIFECYCLE_DAY_SECONDS: DAY_MS / 1000 };
  new LifecycleRun(db, config, {}, { settings: { lifecycle } }, versions, deletes, {}).step(10 * DAY_MS);
  return { rows: versions.allAfter.mock.calls[0][1], counts: versions.countNewerReplaced.mock.calls.length, erased };
}

const rule = (days: number, keep: number, filter = {}) => ({ enabled: true, filter, noncurrent: { days, keep } });

test("however many rules keep versions, each version's newer ones are counted once", () => {
  const { rows, counts } = stepWith(Array.from({ length: 1000 }, () => rule(1, 100)));
  expect(counts).toBe(rows);
});

test("of the rules whose days have passed, the one that keeps the fewest versions decides", () => {
  expect(stepWith([rule(1, 50), rule(20, 1), rule(5, 30)]).erased[0]).toBe(30);
});

test("a step takes fewer versions as the rules get more conditions", () => {
  const tags = Array.from({ length: 10 }, (_, at) => ({ key: `${at}`, value: "" }));
  const { rows } = stepWith(Array.from({ length: 1000 }, () => rule(1, 100, { tags })));
  expect(rows).toBe(2);
});
