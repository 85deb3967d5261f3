import { expect, test } from "vitest";
import { filterOf } from "../../../src/cli/files/filter.ts";

test.each([
  ["*.log", "a/b/c.log", true],
  ["*.log", "a.log.gz", false],
  ["a.c", "abc", false],
  ["cache", "cache/a", false],
  ["cache/", "cache/a", true],
  ["./cache/*", "cache/a/b", true],
  ["?.txt", "😀.txt", true],
  ["[a-c]*", "b\n", true],
  ["[!a-c]*", "b", false],
  ["(a|b)+[", "(a|b)+[", true],
])("the pattern %j against %j is %s", (pattern, name, matches) => {
  expect(filterOf([{ include: false, pattern }])(name)).toBe(!matches);
});

test("the last rule that matches decides", () => {
  const rules = [
    { include: false, pattern: "*" },
    { include: true, pattern: "*.jpg" },
  ];
  expect(["a.jpg", "a.txt"].filter(filterOf(rules))).toEqual(["a.jpg"]);
  expect(["a.jpg", "a.txt"].filter(filterOf(rules.toReversed()))).toEqual([]);
});
