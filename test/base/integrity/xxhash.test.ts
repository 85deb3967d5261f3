import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { Xxh3 } from "../../../src/base/integrity/xxhash3.ts";
import { Xxh64 } from "../../../src/base/integrity/xxhash64.ts";

const INPUT = Uint8Array.from({ length: 70_000 }, (_, i) => (i * i * 7 + i * 13 + (i >> 8)) % 256);
/** XXH3 has seven formulas by length, and changes step at each multiple of 64 and of 1,024. */
const LENGTHS = [...Array(2200).keys(), INPUT.length];

// Each expected value is the MD5 of the hex digests of all those prefixes, as libxxhash 0.8.1 computes them.
test.each([
  ["XXH64", () => new Xxh64(), "7c4c5a73e01625528e4a64c0fc557e57"],
  ["XXH3", () => new Xxh3(64), "8480c4ae3a4ab6ae3db566ae4926fd84"],
  ["XXH128", () => new Xxh3(128), "aa19605e51644d91a4ac620954475102"],
])("%s agrees with the reference library at every length, in chunks of any size", (_, start, expected) => {
  const all = createHash("md5");
  for (const length of LENGTHS) {
    const [hash, step] = [start(), 1 + ((length * 7) % 300)];
    for (let at = 0; at < length; at += step) hash.update(INPUT.subarray(at, Math.min(length, at + step)));
    all.update(hash.digest().toString("hex"));
  }
  expect(all.digest("hex")).toBe(expected);
});
