import * as fc from "fast-check";
import { expect, test } from "vitest";
import { filterOf } from "../../../src/cli/files/filter.ts";

test.each([
  ["*.log", "a/b/c.log", true],
  ["*.log", "a.log.gz", false],
  ["a.c", "abc", false],
  ["cache", "cache/a", true],
  ["cache", "cached/a", false],
  ["*/cache", "a/cache/b/c", true],
  ["cache/", "cache/a", true],
  ["./cache/*", "cache/a/b", true],
  ["?.txt", "😀.txt", true],
  ["[a-c]*", "b\n", true],
  ["[!a-c]*", "b", false],
  ["(a|b)+[", "(a|b)+[", true],
])("the pattern %j against %j is %s", (pattern, name, matches) => {
  expect(filterOf([{ include: false, pattern }]).takes(name)).toBe(!matches);
});

test("the last rule that matches decides", () => {
  const rules = [
    { include: false, pattern: "*" },
    { include: true, pattern: "*.jpg" },
  ];
  expect(["a.jpg", "a.txt"].filter(filterOf(rules).takes)).toEqual(["a.jpg"]);
  expect(["a.jpg", "a.txt"].filter(filterOf(rules.toReversed()).takes)).toEqual([]);
});

const rulesOf = (words: string[]) => words.map((word) => ({ include: word[0] === "+", pattern: word.slice(1) }));

test.each([
  [["-a"], "a", false],
  [["-a/"], "a/b", false],
  [["-*.log"], "a", true],
  [["-*", "+*.jpg"], "a", true],
  [["-*", "+b/*"], "a", false],
  [["-*", "+a/b/c"], "a", true],
  [["-*", "+*.jpg", "-a"], "a", false],
])("the rules %j look into %j: %s", (words, folder, enters) => {
  expect(filterOf(rulesOf(words)).enters(folder)).toBe(enters);
});

test("a folder that is passed over holds nothing that would be taken", () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 4 });
  const rules = fc.array(fc.record({ include: fc.boolean(), pattern: text("a", "b", "/", "*", "?", "[a/]") }));
  const path = fc.array(text("a", "b"), { minLength: 1, maxLength: 2 }).map((segments) => segments.join("/"));
  fc.assert(
    fc.property(
      rules.map(filterOf),
      path,
      path,
      ({ enters, takes }, folder, name) => enters(folder) || !takes(`${folder}/${name}`),
    ),
    { seed: 1, numRuns: 3000 },
  );
});

test("a pattern matches as the equivalent regular expression does", () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const globs = text("a", "b", "/a", "*", "?");
  const property = fc.property(globs, text("a", "b", "/", "😀"), fc.boolean(), (pattern, name, include) => {
    const source = pattern.replaceAll("?", ".").replaceAll("*", ".*") + (include ? "" : "(/.*)?");
    const others = { include: !include, pattern: "*" };
    expect(filterOf([others, { include, pattern }]).takes(name) === include).toBe(
      new RegExp(`^${source}$`, "su").test(name),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test("a pattern of many stars is decided without trying every way to place them", () => {
  expect(filterOf([{ include: false, pattern: `${"*a".repeat(100)}b` }]).takes("a".repeat(1000))).toBe(true);
});
