import * as fc from "fast-check";
import { expect, test } from "vitest";
import { decodeWords, encodeWords, wordDecoder } from "../../../src/base/http/encoded-words.ts";
import { parseRanges, resolveRange } from "../../../src/base/http/range.ts";
import { encodePath, percentDecode } from "../../../src/base/http/url.ts";
import { readXml } from "../../../src/doors/s3/xml/read.ts";
import { element } from "../../../src/doors/s3/xml/write.ts";

const text = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.array(fc.constantFrom("=?", "UTF-8", "?B?", "?Q?", "?=", " ", "YQ==", "%", "+")).map((parts) => parts.join("")),
);
const check = (property) => fc.assert(property, { seed: 1, numRuns: 500 });

test("any text survives RFC 2047, as printable ASCII", () =>
  check(
    fc.property(text, (value) => {
      expect(encodeWords(value)).toMatch(/^[\t -~]*$/);
      expect(decodeWords(encodeWords(value))).toBe(value);
    }),
  ));

test("any key survives a path", () => check(fc.property(text, (key) => percentDecode(encodePath(key)) === key)));

test("any printable text survives XML", () => {
  const printable = fc.string({
    unit: fc.oneof(fc.constantFrom(..."<>&\"'\r\n\t ]"), fc.string({ unit: "grapheme", minLength: 1, maxLength: 1 })),
  });
  check(fc.property(printable, (value) => readXml(Buffer.from(`${element("Key", value)}`), "Key").value === value));
});

test("a range selects the bytes that RFC 9110 says", () => {
  const end = fc.option(fc.nat(30), { nil: "" });
  check(
    fc.property(end, end, fc.nat(25), (first, last, size) => {
      const [spec] = parseRanges(`bytes=${first}-${last}`) ?? [];
      const malformed = (first === "" && last === "") || (first !== "" && last !== "" && last < first);
      expect(spec === undefined).toBe(malformed);
      if (!spec) return;
      const all = Array.from({ length: size }, (_, index) => index);
      const wanted = all.filter((index) =>
        first === "" ? index >= size - last : index >= first && (last === "" || index <= last),
      );
      expect(resolveRange(spec, size)).toEqual(
        wanted.length > 0 ? { offset: wanted[0], length: wanted.length } : undefined,
      );
    }),
  );
});

test("after 256 words that cannot be decoded, in any of a message's headers, no more are tried", () => {
  const decode = wordDecoder();
  const values = [...Array(255).fill("=?x?q?a?="), "=?utf-8?q?b?=", "=?x?q?a?=", "=?utf-8?q?c?="];
  expect(values.map(decode).slice(-3)).toEqual(["b", "=?x?q?a?=", "=?utf-8?q?c?="]);
});
