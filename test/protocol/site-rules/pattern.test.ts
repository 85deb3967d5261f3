import * as fc from "fast-check";
import { expect, test, vi } from "vitest";
import { looselyDecoded, Pattern, RuleTable } from "../../../src/protocol/site-rules/pattern.ts";
import { Segments, Wildcards } from "../../../src/protocol/site-rules/wildcards.ts";

const word = fc.string({ unit: fc.constantFrom("-", "."), maxLength: 2 });

test("wildcards match as the equivalent regular expression does", () => {
  const segment = fc.tuple(word, fc.constantFrom("", ":p", "*"), word).map((parts) => parts.join(""));
  const pathOf = (part) => fc.array(part, { maxLength: 4 }).map((parts) => `/${parts.join("/")}`);
  const patterns = pathOf(segment).filter((pattern) => pattern.split("*").length <= 2);
  let matched = 0;
  const property = fc.property(patterns, pathOf(word), (pattern, path) => {
    const source = pattern.replaceAll(".", "\\.").replace("*", "(.*)").replaceAll(":p", "([^/]+)");
    const expected = new RegExp(`^${source}$`).exec(path)?.slice(1);
    expect(new Wildcards(pattern, "/", String).match(new Segments(path, "/"))).toEqual(expected);
    if (expected?.length) matched++;
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
  expect(matched).toBeGreaterThan(50);
});

test("a match looks at each of the pattern's segments once, however long the path is", () => {
  const placeholders = Array.from({ length: 240 }, (_, index) => `/:p${index}`).join("");
  const path = new Segments("/a".repeat(500), "/");
  const slice = vi.spyOn(path, "slice");
  expect(new Wildcards(`/*${placeholders}/end`, "/", String).match(path)).toBeUndefined();
  expect(slice).toHaveBeenCalledTimes(243);
});

test("the patterns after the first match are not tried unless more matches are asked for", () => {
  const table = new RuleTable();
  const patterns = ["/b/*", "/*", "/:a"].map((written) => new Pattern(written));
  for (const [line, pattern] of patterns.entries()) table.add(pattern, { line });
  const last = vi.spyOn(patterns[2], "match");
  const [first] = table.matches({ secure: true, host: "a.test", path: "/a" });
  expect([first.rule.line, first.captures("splat"), last.mock.calls]).toEqual([1, "a", []]);
});

test("exactly the escapes that spell UTF-8 are decoded", () => {
  const edges = [
    0, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xed, 0xef, 0xf0, 0xf3, 0xf4,
  ];
  const property = fc.property(fc.array(fc.constantFrom(...edges, 0xf5), { maxLength: 4 }), (bytes) => {
    const decoded = looselyDecoded(Buffer.from(bytes).toString("hex").replace(/../g, "%$&"));
    expect(decoded.replace(/%../g, "")).toBe(Buffer.from(bytes).toString().replaceAll("\ufffd", ""));
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
