import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ServiceError } from "../../../../src/base/errors.ts";
import { signerFor } from "../../../../src/base/http/sigv4.ts";
import { AwsChunked } from "../../../../src/doors/s3/body/aws-chunked.ts";
import { awsChunked } from "../../../support/signing.ts";
import { cutAt, cuts, gathered } from "../../../support/streams.ts";

const [timestamp, scope, seed] = [
  "20130524T000000Z",
  "20130524/us-east-1/s3/aws4_request",
  "4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9",
];
const signing = { timestamp, scope, seed, sign: signerFor("wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY", scope) };
const signed = {
  signature: seed,
  signText: (kind, ...lines) => signing.sign([kind, timestamp, scope, ...lines].join("\n")),
};
const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 5 });
const TRAILER = "x-amz-checksum-crc32";

test("the chunk signatures of the example in AWS's documentation verify", async () => {
  const body = [
    `10000;chunk-signature=ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648\r\n${"a".repeat(65_536)}\r\n`,
    `400;chunk-signature=0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497\r\n${"a".repeat(1024)}\r\n`,
    "0;chunk-signature=b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9\r\n\r\n",
  ];
  expect(await gathered(new AwsChunked(cutAt(Buffer.from(body.join("")), []), { signing }))).toHaveLength(66_560);
});

test("any chunks decode to their bytes, however the network cuts them", () =>
  fc.assert(
    fc.asyncProperty(chunks, cuts, fc.boolean(), fc.boolean(), async (data, at, isSigned, hasTrailer) => {
      const body = awsChunked(data, hasTrailer ? `${TRAILER}:abc=` : undefined, isSigned ? signed : undefined);
      const decoder = new AwsChunked(cutAt(body, at), {
        signing: isSigned ? signing : undefined,
        trailer: hasTrailer ? TRAILER : undefined,
      });
      expect([await gathered(decoder), decoder.trailerValue]).toEqual([
        Buffer.concat(data),
        hasTrailer ? "abc=" : undefined,
      ]);
    }),
    { seed: 1 },
  ));

test("a signed body that is changed or cut anywhere is refused, or still gives the same bytes", () =>
  fc.assert(
    fc.asyncProperty(chunks, fc.nat(), fc.integer({ min: 0, max: 255 }), async (data, place, flip) => {
      const whole = awsChunked(data, `${TRAILER}:abc=`, signed);
      const at = place % whole.length;
      const body = flip === 0 ? whole.subarray(0, at) : whole.fill(whole[at] ^ flip, at, at + 1);
      const decoder = new AwsChunked(cutAt(body, []), { signing, trailer: TRAILER });
      const result = await gathered(decoder).catch((error) => error);
      if (!(result instanceof ServiceError))
        expect([result, decoder.trailerValue]).toEqual([Buffer.concat(data), "abc="]);
    }),
    { seed: 2, numRuns: 1000 },
  ));

test("a long run of tiny chunks is refused, even after large ones", async () => {
  const decode = (...data) => gathered(new AwsChunked(cutAt(awsChunked(data), []), {}));
  const tiny = (count: number) => Array(count).fill(Uint8Array.of(1));
  expect(await decode(...tiny(990))).toHaveLength(990);
  await expect(decode(new Uint8Array(5_000_000), ...tiny(1010))).rejects.toThrow("too many small chunks");
});
