import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { combineCrcs } from "../../../src/base/integrity/crc.ts";
import { combineEtags, etagListHas, parseEtag, partsInEtag } from "../../../src/base/integrity/etag.ts";

test("the parts' CRC32s combine to that of the whole", () =>
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ maxLength: 300, size: "max" })), (parts) => {
      const crcs = parts.map((part) => ({ crc: BigInt(crc32(Buffer.from(part))), size: part.length }));
      return combineCrcs("CRC32", crcs) === BigInt(crc32(Buffer.concat(parts)));
    }),
    { seed: 1 },
  ));

test("a multipart ETag is the MD5 of the MD5s, and their number", () => {
  const etag = combineEtags(["d41d8cd98f00b204e9800998ecf8427e"]);
  expect([etag, partsInEtag(etag)]).toEqual(["59adb24ef3cdbe0297f05b395827453f-1", 1]);
});

test.each([
  ['"a"', true, true],
  ["a", true, true],
  ['W/"a"', false, true],
  ['"b", "a"', true, true],
  ["*", true, true],
  ['"*"', false, false],
  ['"b,a"', false, false],
  ["", false, false],
])("the list %s names a: strongly %s, weakly %s", (list, strong, weak) => {
  expect([etagListHas(list, "a", "strong"), etagListHas(list, "a", "weak")]).toEqual([strong, weak]);
});

test("an ETag loses its quotes and its weakness", () => {
  expect(['"a"', ' W/"a" ', "a"].map(parseEtag)).toEqual(["a", "a", "a"]);
});
