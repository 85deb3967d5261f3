import * as fc from "fast-check";
import { expect, test } from "vitest";
import { ServiceError } from "../../../../src/base/errors.ts";
import { readForm } from "../../../../src/doors/s3/form/form-data.ts";
import { cutAt, cuts, gathered } from "../../../support/streams.ts";

const fields = fc.uniqueArray(fc.tuple(fc.stringMatching(/^x[a-z-]{0,8}$/), fc.string({ unit: "grapheme" })), {
  selector: ([name]) => name,
  maxLength: 4,
});
const file = fc
  .array(fc.constantFrom("\r\n", "--", "\r\n--", "----formdata-", "a", "\0"), { maxLength: 30 })
  .map((parts) => parts.join(""));

async function encode(pairs: [string, string][], content: string) {
  const form = new FormData();
  for (const [name, value] of pairs) form.set(name, value);
  form.set("file", new File([content], "dir/a; name=b.txt"));
  form.set("after", "ignored");
  const encoded = new Response(form);
  return { type: encoded.headers.get("content-type"), body: new Uint8Array(await encoded.arrayBuffer()) };
}

test("a form that the platform encodes is read back, however the network cuts it", () =>
  fc.assert(
    fc.asyncProperty(fields, file, cuts, async (pairs, content, at) => {
      const { type, body } = await encode(pairs, content);
      const form = await readForm(type, cutAt(body, at));
      expect([[...form.fields], form.filename, `${await gathered(form.file)}`]).toEqual([
        pairs,
        "a; name=b.txt",
        content,
      ]);
    }),
    { seed: 1 },
  ));

test("a form that is cut off is refused, unless its whole file had come", () =>
  fc.assert(
    fc.asyncProperty(fields, file, fc.nat(), async (pairs, content, place) => {
      const { type, body } = await encode(pairs, content);
      const result = await readForm(type, cutAt(body.subarray(0, place % body.length), []))
        .then((form) => gathered(form.file))
        .catch((error) => error);
      if (!(result instanceof ServiceError)) expect(`${result}`).toBe(content);
    }),
    { seed: 2, numRuns: 300 },
  ));
