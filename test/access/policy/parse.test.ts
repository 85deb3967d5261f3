import { expect, test } from "vitest";
import { parsePolicy } from "../../../src/access/policy/parse.ts";

const READ = { Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource: "arn:aws:s3:::photos/*" };
const policy = (changes = {}) => JSON.stringify({ Version: "2012-10-17", Statement: [READ, { ...READ, ...changes }] });
const when = (Condition: unknown) => ({ Condition });

test.each([
  [
    { Principal: { AWS: "arn:aws:iam::123456789012:user/ann" } },
    /names "arn:aws:iam::123456789012:user\/ann".*selvedge share/,
  ],
  [{ Principal: { AWS: ["*", "123456789012"] } }, /names "123456789012"/],
  [{ Principal: { Service: "*" } }, /Principal names/],
  [{ Principal: {} }, /Principal is empty/],
  [{ Principal: undefined }, /Principal is missing/],
  [{ Principal: undefined, NotPrincipal: "*" }, /NotPrincipal is not supported/],
  [{ Effect: "deny" }, /Effect must be/],
  [{ Action: "s3:GetObjects" }, /invalid action "s3:GetObjects"/],
  [{ Action: "sqs:*" }, /invalid action/],
  [{ Action: [] }, /Action must be a string/],
  [{ NotAction: "s3:PutObject" }, /one of Action and NotAction/],
  [{ Resource: "arn:aws:s3:::other/*" }, /invalid resource "arn:aws:s3:::other\/\*"/],
  [{ Resource: "photos/*" }, /invalid resource/],
  [{ Resource: `arn:aws:s3:::photos/\${aws:username}/*` }, /policy variable/],
  [{ Effect: "Deny", Resource: "arn:aws:s3:::photos" }, /does not apply to any resource/],
  [{ Effect: "Deny", Action: "s3:ListBucket" }, /does not apply to any resource/],
  [{ Conditions: {} }, /cannot have the field "Conditions"/],
  [when({ StringEquals: { "aws:SourceVpce": "vpce-1" } }), /key "aws:SourceVpce" is not supported/],
  [when({ ArnLike: { "aws:Referer": "a" } }), /operator "ArnLike" is not supported/],
  [when({ NullIfExists: { "aws:Referer": true } }), /operator "NullIfExists"/],
  [when({ IpAddress: { "aws:Referer": "10.0.0.0/8" } }), /IpAddress does not apply to "aws:Referer"/],
  [when({ IpAddress: { "aws:SourceIp": "10.1" } }), /"10.1" is not a valid value/],
  [when({ IpAddress: { "aws:SourceIp": "10.0.0.0/33" } }), /not a valid value/],
  [when({ Bool: { "aws:SecureTransport": "no" } }), /"no" is not a valid value/],
  [when({ DateLessThan: { "aws:CurrentTime": "May 5" } }), /not a valid value/],
  [when({ StringEquals: {} }), /must be an object of keys/],
  [
    { Action: "s3:*", ...when({ StringEquals: { "s3:ExistingObjectTag/keep": "yes" } }) },
    /ExistingObjectTag cannot be a condition of s3:PutObject/,
  ],
])("a statement with %j is refused, by its number and its part", (changes, message) => {
  expect(() => parsePolicy(policy(changes), "photos")).toThrow(message);
  expect(() => parsePolicy(policy(changes), "photos")).toThrow(/^Statement 2: /);
});

test.each([
  ["", /not valid JSON/],
  ["[]", /must be a JSON object/],
  ['{"Statement": []}', /at least one Statement/],
  ['{"Version": "2030-01-01"}', /Version must be/],
  [policy().replace('"Effect"', '"Effect": "Deny", "Eff\\u0065ct"'), /"Effect" twice/],
  [`{"Statement": ${"[".repeat(9000)}${"]".repeat(9000)}}`, /must be a JSON object/],
  [policy({ Resource: `arn:aws:s3:::photos/*${"a".repeat(401)}` }), /resources cost 401/],
  [policy({ Resource: `arn:aws:s3:::photos/${"*a?".repeat(13)}*` }), /resources cost 442/],
  [policy(when({ StringLike: { "aws:Referer": `*${"a".repeat(2049)}` } })), /conditions cost 2049/],
])("policy %# is refused", (text, message) => {
  expect(() => parsePolicy(text, "photos")).toThrow(message);
});

test.each([
  [{}, true],
  [{ Effect: "Deny" }, false],
  [when({ StringLike: { "aws:Referer": "https://example.com/*" } }), true],
  [when({ IpAddress: { "aws:SourceIp": ["10.0.0.0/8", "2001:db8::/32", "192.0.2.1"] } }), false],
  [when({ IpAddress: { "aws:SourceIp": ["10.0.0.0/8", "0.0.0.0/1"] } }), true],
  [when({ NotIpAddress: { "aws:SourceIp": "10.0.0.0/8" } }), true],
])("a statement with %j is public: %s", (changes, isPublic) => {
  expect(parsePolicy(JSON.stringify({ Statement: { ...READ, ...changes } }), "photos").isPublic).toBe(isPublic);
});
