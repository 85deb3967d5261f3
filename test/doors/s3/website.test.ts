import { expect, test } from "vitest";
import { outcome, useS3 } from "./fixture.ts";

const t = useS3();
const IndexDocument = { Suffix: "home.html" };
const put = (WebsiteConfiguration: object) => t.s3.putBucketWebsite({ Bucket: t.Bucket, WebsiteConfiguration });
const withRule = (Redirect: object, Condition?: object) => ({ IndexDocument, RoutingRules: [{ Redirect, Condition }] });

test.each([
  { RedirectAllRequestsTo: { HostName: "www.example.com", Protocol: "https" } },
  { IndexDocument },
  {
    IndexDocument,
    ErrorDocument: { Key: "errors/<é>.html" },
    RoutingRules: [
      { Condition: { KeyPrefixEquals: "old/" }, Redirect: { ReplaceKeyPrefixWith: "" } },
      { Condition: { HttpErrorCodeReturnedEquals: "404" }, Redirect: { ReplaceKeyWith: "a", HttpRedirectCode: "302" } },
      { Redirect: { HostName: "example.com:8080", Protocol: "http" } },
    ],
  },
])("configuration %# is given back as it was put, until it is deleted", async (configuration) => {
  const { Bucket } = t;
  await put(configuration);
  expect(await t.s3.getBucketWebsite({ Bucket })).toEqual({ ...configuration, $metadata: expect.anything() });
  await t.s3.deleteBucketWebsite({ Bucket });
  expect(await outcome(t.s3.getBucketWebsite({ Bucket }))).toBe("404 NoSuchWebsiteConfiguration");
});

test("a configuration that could not be followed is refused with its cause", async () => {
  for (const [configuration, cause] of [
    [{}, /needs a <Suffix>/],
    [{ IndexDocument: { Suffix: "a/index.html" } }, /without a slash/],
    [{ IndexDocument, ErrorDocument: { Key: "../outside.html" } }, /<ErrorDocument> needs a <Key>/],
    [{ IndexDocument, RedirectAllRequestsTo: { HostName: "a" } }, /cannot be combined/],
    [{ RedirectAllRequestsTo: { HostName: "https://example.com" } }, /without https/],
    [{ RedirectAllRequestsTo: { HostName: "a\r\nSet-Cookie: b" } }, /must be a host/],
    [withRule({}), /must say where to/],
    [withRule({ ReplaceKeyWith: "a", ReplaceKeyPrefixWith: "b" }), /at most one/],
    [withRule({ HttpRedirectCode: "200" }), /one of 301/],
    [withRule({ HostName: "a" }, { HttpErrorCodeReturnedEquals: "500" }), /403 or 404/],
    [{ IndexDocument, RoutingRules: Array(51).fill({ Redirect: { HostName: "a" } }) }, /at most 50/],
  ]) {
    await expect(put(configuration)).rejects.toThrow(cause);
  }
  expect(await outcome(t.s3.getBucketWebsite({ Bucket: t.Bucket }))).toBe("404 NoSuchWebsiteConfiguration");
});
