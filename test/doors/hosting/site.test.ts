import * as fc from "fast-check";
import { expect, test } from "vitest";
import { siteRecords } from "../../../src/client/access/site-records.ts";
import { readSite } from "../../../src/doors/hosting/site.ts";
import { TxtFields } from "../../../src/doors/hosting/txt-fields.ts";

const KEY = "jwaohtj3dhixxfpzhwj522x7z3pa";
const ACCESS = `storj-access:${KEY}`;
const ROOT = "storj-root:pages/www/";
const SITE = { access: KEY, root: { bucket: "pages", folder: "www/" }, tls: false };

/** Each record is a string, or a list of them. */
const read = (...records) =>
  readSite(new TxtFields(records.map((record) => [record].flat().map((s) => Buffer.from(s)))));

test.each([
  ["two records", [ROOT, ACCESS]],
  ["two strings of one record", [[ACCESS, ROOT]]],
  ["names in any case, with underscores", ["STORJ_Root:pages/www/", `Storj_Access:${KEY}`]],
  ["the legacy names", ["storj-path:pages/www/", `storj-grant:${KEY}`]],
  ["the legacy name behind an empty field", ["storj-root:", "storj-path:pages/www/", ACCESS]],
  ["the new name before the legacy one", [ROOT, "storj-path:another", ACCESS]],
  ["the smallest of duplicates", ["storj-root:zzz", ROOT, "storj-root:q", ACCESS]],
  ["numbered fields in any order", [`storj-access-2:${KEY.slice(9)}`, `storj-access-1:${KEY.slice(0, 9)}`, ROOT]],
  ["numbered fields up to a gap", ["storj-root-1:pages/", "storj-root-2:www/", "storj-root-4:no", ACCESS]],
  ["a whole field before numbered ones", [ROOT, "storj-root-1:another", ACCESS]],
  ["unrelated records", ["v=spf1 include:example.com ~all", "no colon", "", ROOT, "other:x", ACCESS]],
  ["unrelated strings in the same record", [["note", ROOT, "v=spf1", ACCESS, "note"]]],
  ["stray spaces", ["  storj-root : pages/www/ ", `storj-access:\t${KEY}\u00a0\n`]],
  ["quotes around a record or a value", [`"${ROOT}"`, `storj-access:'${KEY}'`]],
  ["curly and escaped quotes", [`“${ROOT}”`, `\\"${ACCESS}\\"`]],
  ["two quoted fields typed as one string", [`"${ROOT}" "${ACCESS}"`]],
  ["two fields in one string", [`${ROOT} ${ACCESS}`]],
  ["quoted pieces typed as one string", [ROOT, `"storj-access:${KEY.slice(0, 9)}" "${KEY.slice(9)}"`]],
  ["sj://", ["storj-root:sj://pages/www/", ACCESS]],
  ["s3:// and a bucket in capitals", ["storj-root:S3://Pages/www/", ACCESS]],
  ["a leading slash", ["storj-root:/pages/www/", ACCESS]],
  ["a value split into strings", [ROOT, ["storj-access:", KEY.slice(0, 9), KEY.slice(9)]]],
  ["an unquoted space after the colon", [["storj-root:", "sj://pages/www/"], ACCESS]],
])("%s", (_, records) => {
  expect(read(...records)).toEqual({ site: SITE });
});

test.each([
  ["pages", { bucket: "pages", folder: "" }],
  ["pages/", { bucket: "pages", folder: "" }],
  ["pages/My Site/a:b", { bucket: "pages", folder: "My Site/a:b/", object: "My Site/a:b" }],
  ["pages//a//", { bucket: "pages", folder: "/a//" }],
])("the root %s", (root, expected) => {
  expect(read(`storj-root:${root}`, ACCESS).site.root).toEqual(expected);
});

test("only Storj's spellings of true turn the redirect on", () => {
  const values = ["1", "t", "T", "true", "True", "TRUE", " true ", "tRUE", "yes", "on", "0", "false", ""];
  expect(values.filter((value) => read(ROOT, ACCESS, `storj-tls:${value}`).site.tls)).toEqual(values.slice(0, 7));
});

test.each([
  [[], ["storj-root", "storj-access"]],
  [[ROOT, "storj-access: "], ["storj-access"]],
  [[ROOT, `storj-access-2:${KEY}`], ["storj-access"]],
  [["storj-root=pages", ACCESS], ["storj-root"]],
  [["storj-root:sj://", ACCESS], ["storj-root"]],
])("%j lacks %j", (records, missing) => {
  expect(read(...records)).toEqual({ missing });
});

test("a long root reads the same from numbered fields as from strings that split a character", () => {
  const letters = fc.constantFrom("a", "é", "日", "😀", ":", "=", "b c", "/d");
  const property = fc.property(fc.array(letters, { minLength: 100, maxLength: 300 }), (pieces) => {
    const prefix = `x${pieces.join("")}`;
    const root = { bucket: "pages", folder: `${prefix}/`, object: prefix };
    const numbered = siteRecords({ host: "a.test", bucket: "pages", prefix, accessKeyId: KEY });
    expect(read(...numbered.map(({ value }) => value)).site.root).toEqual(root);
    const bytes = Buffer.from(`storj-root:pages/${prefix}`);
    const strings = Array.from({ length: Math.ceil(bytes.length / 255) }, (_, n) =>
      bytes.subarray(n * 255, n * 255 + 255),
    );
    expect(read(strings, ACCESS).site.root).toEqual(root);
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});
