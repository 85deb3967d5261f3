import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { redactKey, redactText } from "../../../src/base/redact.ts";
import { csv } from "../../../src/cli/logs/csv.ts";
import { cacheVerdict } from "../../../src/doors/logging/record.ts";
import { networkOf, redactQuery, redactReferer } from "../../../src/doors/logging/redact.ts";
import { fingerprintOf, newKeyId, newSecretKey } from "../../../src/protocol/grants/key-id.ts";
import { s3LogLine } from "../../../src/services/logs/s3-format.ts";
import { sampleRecord } from "./sample.ts";

const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...' "\\\n\r[]%/'), fc.string({ unit: "binary", maxLength: 1 })),
});

describe("AWS's server access log format", () => {
  test("a download is one line of 26 fields", () => {
    expect(s3LogLine(sampleRecord({ key: "é/a b.mp4" }))).toBe(
      "0123456789abcdef0123456789abcdef films [05/Mar/2026:09:04:01 +0000] 203.0.113.0 00112233aabbccdd 3E57427F3A1B2C4D " +
        'REST.GET.OBJECT %C3%A9/a%20b.mp4 "GET /films/a.mp4 HTTP/2" 200 - 100 100 12 7 "-" "curl/8" - LHR SigV4 ' +
        "AEAD-AES128-GCM-SHA256 AuthHeader s3.example.com TLSv1.3 - -\n",
    );
  });

  test("nothing that a client sends adds a field or a line, or makes the line too long", () => {
    const text = fc
      .tuple(anyText, fc.constantFrom(1, 1, 200))
      .map(([each, times]) => each.repeat(times).slice(0, 1024));
    const sent = fc.record({ key: text, url: text, referer: text, userAgent: text, host: text, versionId: text });
    fc.assert(
      fc.property(sent, (changes) => {
        const line = s3LogLine(sampleRecord(changes));
        expect(line).toMatch(/^[ -~]{1,4000}\n$/);
        expect(
          line
            .trimEnd()
            .replace(/ \[05.*?\]/, " time")
            .match(/"[^"]*"|[^ "]+/g),
        ).toHaveLength(26);
      }),
      { seed: 7, numRuns: 300 },
    );
  });

  test.each([
    ["s3", "GET", "ListObjectsV2", "REST.GET.BUCKET"],
    ["s3", "HEAD", "HeadBucket", "REST.HEAD.BUCKET"],
    ["s3", "PUT", "CopyObject", "REST.COPY.OBJECT"],
    ["s3", "PUT", "UploadPart", "REST.PUT.PART"],
    ["s3", "PUT", "PutObjectTagging", "REST.PUT.OBJECT_TAGGING"],
    ["s3", "GET", "GetBucketVersioning", "REST.GET.VERSIONING"],
    ["s3", "PUT", "PutBucketLifecycleConfiguration", "REST.PUT.LIFECYCLE"],
    ["s3", "POST", "DeleteObjects", "REST.POST.MULTI_OBJECT_DELETE"],
    ["s3", "OPTIONS", "Preflight", "REST.OPTIONS.PREFLIGHT"],
    ["s3", "PATCH", null, "REST.PATCH.OBJECT"],
    ["site", "GET", "GetObject", "WEBSITE.GET.OBJECT"],
    ["link", "GET", "GetArchive", "LINK.GET.ARCHIVE"],
  ])("%s %s %s is %s", (door, method, operation, expected) => {
    expect(s3LogLine(sampleRecord({ door, method, operation })).split(" ")[7]).toBe(expected);
  });
});

describe("redaction", () => {
  test("a key ID or a secret key goes, whatever is around it and however it is escaped", () => {
    const spelt = (secret, ways) =>
      [...secret].map((letter, at) => ways[at % ways.length](letter, letter.charCodeAt(0).toString(16))).join("");
    const way = fc.constantFrom(
      (letter) => letter,
      (letter) => letter.toUpperCase(),
      (_, hex) => `%${hex}`,
      (_, hex) => `%25${hex}`,
    );
    fc.assert(
      fc.property(
        fc.array(way, { minLength: 1 }),
        fc.constantFrom("", "/", "%2F", "x=", "key"),
        fc.boolean(),
        (ways, before, isId) => {
          const secret = isId ? newKeyId() : newSecretKey();
          expect(redactText(`${before}${spelt(secret, ways)}/a`)).toBe(
            `${before}${isId ? fingerprintOf(secret) : "REDACTED"}/a`,
          );
        },
      ),
      { seed: 7 },
    );
  });

  test("an object's key stays in the clear", () => {
    const key = `users/${newKeyId()}/%41 é`;
    expect(redactKey(key, newKeyId())).toBe(key);
  });

  test.each([
    ["", ""],
    ["?list-type=2&prefix=a%2F&uploads", "?list-type=2&prefix=a%2F&uploads"],
    ["?AWSAccessKeyId=a&Signature=b%3D&Expires=1", "?AWSAccessKeyId=REDACTED&Signature=REDACTED&Expires=REDACTED"],
    ["?X-Amz-Security-Token=t&utm_source=mail", "?X-Amz-Security-Token=REDACTED&utm_source=mail"],
    ["?token==abc", "?token=REDACTED"],
    [`?${"t".repeat(40)}&%53ignature=s`, "?REDACTED&REDACTED"],
  ])("the query %s is kept as %s", (query, kept) => expect(redactQuery(query)).toBe(kept));

  test.each([
    ["https://a.example/b/c?X-Amz-Signature=1#t=2", "https://a.example/b/c"],
    ["https://ann:p@ss@a.example/@ann", "https://a.example/@ann"],
    ["https://a.example/s/news/today", "https://a.example/s/news/today"],
    [`https://a.example/s/${"q".repeat(27)}/b/`, "https://a.example/s/REDACTED/b/"],
    ["not a url?secret", "not a url"],
  ])("the referer %s is kept as %s", (referer, kept) => expect(redactReferer(referer)).toBe(kept));

  test.each([
    ["203.0.113.77", "203.0.113.0"],
    ["2001:db8:1234:5678::9", "2001:db8:1234::"],
    ["::ffff:203.0.113.77", "203.0.113.0"],
  ])("the address %s is cut to %s", (address, network) => expect(networkOf(address)).toBe(network));
});

test.each([
  [null, null],
  ["Selvedge; hit; ttl=9; detail=edge", "hit"],
  ["Selvedge; hit; ttl=-3; detail=origin-failed", "stale"],
  ["Selvedge; fwd=stale; fwd-status=304; detail=memory", "revalidated"],
  ["Upstream; hit, Selvedge; fwd=uri-miss; stored", "miss"],
  ["Selvedge; fwd=bypass", "bypass"],
])("Cache-Status: %s is %s", (header, verdict) => expect(cacheVerdict(header)).toBe(verdict));

test.each([
  ["=1+1", `"'=1+1"`],
  [" @SUM(A1)", `"' @SUM(A1)"`],
  ["-2", `"'-2"`],
  ["＝1", `"'＝1"`],
  ["a;+1", `"a;'+1"`],
  ['a",=1', '"a"",=1"'],
  ["\t=1\r\n=2", '"\\u0009=1\\u000d\\n=2"'],
  ["a-b", '"a-b"'],
])("the text %j is the CSV cell %s", (text, cell) => expect(csv([[text, 1, undefined]])).toBe(`${cell},1,`));
