import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ArchiveNames } from "../../../../src/doors/links/archive/names.ts";
import { compareKeys } from "../../../../src/store/key-order.ts";

const PIECES = ["/", "/", ".", "..", " ", "\\", "_", "a", "C:", " (1)", ".txt", "\0", "\n", "😀".repeat(40)];
const key = fc.array(fc.constantFrom(...PIECES), { maxLength: 6 }).map((pieces) => pieces.join(""));

function pathsFor(keys: string[]) {
  const names = new ArchiveNames();
  return keys.toSorted(compareKeys).map((each) => names.pathFor(each));
}

test("any keys get distinct paths that stay in the folder and fit a disk", () => {
  const files = fc.uniqueArray(
    key.filter((each) => /[^/]$/.test(each)),
    { maxLength: 40 },
  );
  const property = fc.property(files, (keys) => {
    const paths = pathsFor(keys);
    expect(new Set(paths).size).toBe(keys.length);
    for (const path of paths) {
      expect(path).not.toMatch(/^[a-z]:|[\\\p{Cc}]|(^|\/)[. ]*(\/|$)/iu);
      expect(path.isWellFormed()).toBe(true);
      expect(Math.max(...path.split("/").map((segment) => Buffer.byteLength(segment)))).toBeLessThanOrEqual(255);
      expect(paths.some((other) => other.startsWith(`${path}/`))).toBe(false);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});

test("ordinary keys keep their names", () => {
  const keys = [".gitignore", "a b/c:d.txt", "a b/e/", "a b/e/f..g", "a b/h", "a.b/c", "é/😀"];
  expect(pathsFor(keys)).toEqual(keys);
});
