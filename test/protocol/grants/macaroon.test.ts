import * as fc from "fast-check";
import { expect, test } from "vitest";
import { refusalOf } from "../../../src/access/authorise.ts";
import { PERMISSIONS, scopeOf } from "../../../src/protocol/grants/caveat.ts";
import {
  deriveTails,
  GrantFormatError,
  mintMacaroon,
  narrowMacaroon,
  parseMacaroon,
  serialiseMacaroon,
} from "../../../src/protocol/grants/macaroon.ts";

const secret = new Uint8Array(32).fill(7);
const root = mintMacaroon("1".repeat(32), "2".repeat(32), secret);
const name = fc.array(fc.constantFrom("a", "b", "/"), { maxLength: 4 }).map((parts) => parts.join(""));
const bucket = fc.constantFrom("one", "two");
const caveat = fc.record(
  {
    allow: fc.subarray([...PERMISSIONS], { minLength: 4 }),
    paths: fc.array(fc.record({ bucket, prefix: name }), { maxLength: 4 }),
    notBefore: fc.nat(6),
    notAfter: fc.integer({ min: 4, max: 9 }),
  },
  { requiredKeys: [] },
);
const caveats = fc.array(caveat, { maxLength: 3 });

test("a grant allows exactly what every one of its caveats allows", () =>
  fc.assert(
    fc.property(
      caveats,
      fc.constantFrom(...PERMISSIONS),
      bucket,
      name,
      fc.boolean(),
      (all, permission, bucketName, key, listing) => {
        const need = { permission, bucket: { name: bucketName, projectId: "p" }, [listing ? "prefix" : "key"]: key };
        const allows = (some) => !refusalOf({ projectId: "p", scope: scopeOf(some), revoked: false }, need, 5);
        const parsed = parseMacaroon(serialiseMacaroon(all.reduce(narrowMacaroon, root)));
        expect(allows(parsed.caveats.map((each) => each.caveat))).toBe(all.every((each) => allows([each])));
      },
    ),
    { seed: 1, numRuns: 3000 },
  ));

test("a grant with any character changed is malformed or forged", () =>
  fc.assert(
    fc.property(caveats, fc.nat(), fc.constantFrom(..."Aa0_-"), (all, place, character) => {
      const text = serialiseMacaroon(all.reduce(narrowMacaroon, root));
      const at = place % text.length;
      fc.pre(text[at] !== character);
      try {
        const changed = parseMacaroon(text.slice(0, at) + character + text.slice(at + 1));
        return !Buffer.from(changed.tail).equals(deriveTails(changed, secret).at(-1));
      } catch (error) {
        return error instanceof GrantFormatError;
      }
    }),
    { seed: 2, numRuns: 500 },
  ));

test("a restriction that this release does not know is refused, never skipped", () => {
  expect(() => narrowMacaroon(root, { addresses: ["192.0.2.1"] })).toThrow("cannot read");
});
