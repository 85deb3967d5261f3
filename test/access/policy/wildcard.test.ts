import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Wildcard } from "../../../src/access/policy/wildcard.ts";

/** The definition, which backtracks. */
function fits([first, ...rest]: string[], text: string[]): boolean {
  if (first === undefined) return text.length === 0;
  if (first === "*") return fits(rest, text) || (text.length > 0 && fits([first, ...rest], text.slice(1)));
  return text.length > 0 && (first === "?" || first === text[0]) && fits(rest, text.slice(1));
}

test("a pattern matches just what its definition does", () => {
  const of = (...characters: string[]) => fc.array(fc.constantFrom(...characters), { maxLength: 7 });
  const property = fc.property(of("a", ".", "😀", "*", "*", "?"), of("a", "a", ".", "😀", "\n"), (pattern, text) => {
    expect(new Wildcard(pattern.join("")).matches(text.join(""))).toBe(fits(pattern, text));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("an escaped star or question mark is only itself", () => {
  const pattern = new Wildcard(`a\${*}\${?}\${$}*`);
  expect(["a*?$", "a*?$ and more", "abc$"].map((text) => pattern.matches(text))).toEqual([true, true, false]);
});

test("a pattern that would make a backtracking matcher run for years is answered", () => {
  expect(new Wildcard(`${"*a".repeat(100)}*b`).matches("a".repeat(16_000))).toBe(false);
});
