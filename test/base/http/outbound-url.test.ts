import { expect, test } from "vitest";
import { checkOutboundUrl } from "../../../src/base/http/outbound-url.ts";

const deployed = (text) => checkOutboundUrl(text, { ALLOW_LOOPBACK: false }, "The URL");
const local = (text) => checkOutboundUrl(text, { ALLOW_LOOPBACK: true }, "The URL");

test.each([
  ["https://s3.example.com", "https://s3.example.com/"],
  [" HTTPS://S3.Example.com:8443/a?b=c\n", "https://s3.example.com:8443/a?b=c"],
  ["https://127.0.0.1.example.com/", "https://127.0.0.1.example.com/"],
])("%j is a public HTTPS address", (text, href) => {
  expect(deployed(text).href).toBe(href);
});

test.each([
  "http://127.0.0.1:9000",
  "https://localhost",
  "http://localhost.:9000",
  "http://bucket.localhost:9000",
  "http://[::1]:9000",
  "http://0x7f.1",
  "http://2130706433",
])("%s is taken by the local server alone", (text) => {
  expect(local(text).href).toBe(new URL(text).href);
  expect(() => deployed(text)).toThrow("only the local server takes loopback");
});

test.each([
  ["http://s3.example.com", "must use https"],
  ["s3.example.com", "must be a whole URL"],
  ["", "must be a whole URL"],
  ["ftp://s3.example.com", "must be an https URL"],
  ["file:///data", "must be an https URL"],
  ["https://user:secret@s3.example.com", "user name or password"],
  ["https://s3.example.com/#part", "#fragment"],
  ["https://10.1.2.3", "not an IP address"],
  ["https://192.0.2.1", "not an IP address"],
  ["https://0300.0250.1.1", "not an IP address"],
  ["https://0.0.0.0", "not an IP address"],
  ["https://[fd00::1]", "not an IP address"],
  ["https://[::ffff:127.0.0.1]", "not an IP address"],
  ["https://minio", "public host name"],
  ["https://minio.", "public host name"],
  ["https://nas.local", "public host name"],
  ["https://store.INTERNAL.", "public host name"],
  [`https://example.com/${"a".repeat(2048)}`, "at most 2048"],
])("bad address %# is refused everywhere", (text, fault) => {
  expect(() => deployed(text)).toThrow(fault);
  expect(() => local(text)).toThrow(fault);
});

test("a refusal does not repeat the URL", () => {
  expect(() => deployed("http://example.com/secret-path")).toThrow(/^The URL must use https\.$/);
});
