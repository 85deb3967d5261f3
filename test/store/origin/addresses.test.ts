import * as fc from "fast-check";
import { expect, test } from "vitest";
import { isAddressable, originUrl } from "../../../src/store/origin/addresses.ts";

const place = {
  endpoint: "https://s3.example.com",
  originBucket: "media",
  prefix: "",
  region: "r",
  virtualHost: false,
};

test.each([
  [{}, undefined, { prefix: "a b+", marker: undefined }, "https://s3.example.com/media?prefix=a%20b%2B"],
  [{ virtualHost: true }, undefined, { versions: "" }, "https://media.s3.example.com/?versions="],
  [{ virtualHost: true, prefix: "p/" }, "a+b//c?", {}, "https://media.s3.example.com/p/a%2Bb//c%3F"],
  [{ endpoint: "https://example.com:8443/s3" }, "é", {}, "https://example.com:8443/s3/media/%C3%A9"],
])("%j with the key %s and %j is at %s", (changes, key, query, url) => {
  expect(originUrl({ ...place, ...changes }, key, query)).toBe(url);
});

test("a key that an origin could take for the bucket itself is refused", () => {
  expect(["", "/", "//"].filter((key) => isAddressable(place, key))).toEqual([]);
});

test("once its URL is parsed, any key that is taken still names just itself under the prefix", () => {
  const pieces = fc.constantFrom(".", "..", "/", "\\", "%2e", "%2F", "?", "#", "\t", "\n", " ", "+", "a", "é");
  const within = { ...place, prefix: "in/" };
  const keys = fc.array(pieces, { maxLength: 8 }).map((each) => each.join(""));
  const property = fc.property(keys, (key) => {
    fc.pre(isAddressable(within, key));
    expect(decodeURIComponent(new URL(originUrl(within, key)).pathname)).toBe(`/media/in/${key}`);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
