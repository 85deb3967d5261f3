import * as fc from "fast-check";
import { expect, test } from "vitest";
import { walk } from "../../src/store/catalog/walk.ts";

const order = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const text = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom("a", "b", "/", "\0", "\ud7ff", "\uff5e", "😀", "\u{10ffff}"), maxLength });

function tableOf(keys: string[]) {
  const rows = keys.toSorted(order).map((key) => ({ key, rank: 0 }));
  const table = {
    rowsRead: 0,
    entry: ({ key }) => key,
    after({ key, rank }, limit: number) {
      let [low, high] = [0, rows.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((order(rows[middle].key, key) || -rank) > 0) high = middle;
        else low = middle + 1;
      }
      const found = rows.slice(low, low + limit);
      table.rowsRead += found.length;
      return found;
    },
  };
  return table;
}

test("pages of a listing add up to what a simple model gives", () =>
  fc.assert(
    fc.property(
      fc.uniqueArray(text(4).filter(Boolean), { maxLength: 60, size: "max" }),
      text(1),
      text(2),
      text(3),
      fc.integer({ min: 1, max: 12 }),
      (keys, prefix, delimiter, after, limit) => {
        const rolled = keys
          .filter((key) => key.startsWith(prefix))
          .map((key) => {
            const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
            return at < 0 ? key : key.slice(0, at + delimiter.length);
          });
        const wanted = [...new Set(rolled)].filter((name) => order(name, after) > 0).sort(order);
        const table = tableOf(keys);
        for (let next = { after }, seen = 0; next; seen += limit) {
          const page = walk({ prefix, delimiter, after: next.after, limit }, table);
          expect([...page.entries, ...page.folders].sort(order)).toEqual(wanted.slice(seen, seen + limit));
          expect(page.next !== undefined).toBe(wanted.length > seen + limit);
          next = page.next;
        }
      },
    ),
    { seed: 1, numRuns: 2000 },
  ));

test.each([undefined, "/"])(
  "with the delimiter %s, a page reads as few rows of 200,000 keys as of 2,000",
  (delimiter) => {
    for (const size of [2000, 200_000]) {
      const table = tableOf(
        Array.from({ length: size }, (_, index) => `${String(index % 200).padStart(3, "0")}/${index}`),
      );
      const page = walk({ prefix: "", delimiter, limit: 100 }, table);
      expect(page.entries.length + page.folders.length).toBe(100);
      expect(table.rowsRead).toBeLessThanOrEqual(210);
    }
  },
);
