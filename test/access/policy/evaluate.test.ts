import { expect, test } from "vitest";
import { refusalOf } from "../../../src/access/authorise.ts";
import { ACTIONS } from "../../../src/access/policy/actions.ts";
import { INTERNAL } from "../../../src/access/policy/condition-keys.ts";
import { scopeOf } from "../../../src/protocol/grants/caveat.ts";

const OWNER = { projectId: "ours", scope: scopeOf([]), revoked: false };
const EVERYTHING = { Principal: "*", Action: "s3:*", Resource: "*" };

function bucketWith(...Statement: object[]) {
  return { name: "b", projectId: "ours", settings: { policy: JSON.stringify({ Statement }) } };
}

function from(address: string, headers = {}, secure = true) {
  return { context: { address, url: { secure }, request: new Request("http://localhost", { headers }) } };
}

const HERE = from("192.0.2.7");
const tagged = (...keys: string[]) => ({ requestTags: keys.map((key) => ({ key, value: "1" })) });

test.each([
  ["IpAddress", "aws:SourceIp", "192.0.2.0/24", HERE, true],
  ["IpAddress", "aws:SourceIp", "192.0.2.0/24", from("::ffff:192.0.2.7"), true],
  ["IpAddress", "aws:SourceIp", "192.0.2.0/24", from("2001:db8::1"), false],
  ["IpAddress", "AWS:SOURCEIP", ["192.0.2.8", "2001:DB8::/32"], from("2001:db8::1"), true],
  ["NotIpAddress", "aws:SourceIp", ["10.0.0.0/8", "192.0.2.7"], HERE, false],
  ["NotIpAddress", "aws:SourceIp", "10.0.0.0/8", { context: INTERNAL }, true],
  ["Bool", "aws:PrincipalIsAWSService", true, { context: INTERNAL }, true],
  ["Bool", "aws:PrincipalIsAWSService", true, HERE, false],
  ["Bool", "aws:SecureTransport", false, from("::1", {}, false), true],
  ["Bool", "aws:SecureTransport", "False", HERE, false],
  ["StringLike", "aws:Referer", "https://*.example/*", from("::1", { referer: "https://a.example/" }), true],
  ["StringLike", "aws:Referer", "*", HERE, false],
  ["StringLikeIfExists", "aws:Referer", "a", HERE, true],
  ["StringLikeIfExists", "aws:Referer", "a", from("::1", { referer: "b" }), false],
  ["StringNotLike", "aws:Referer", "a", HERE, true],
  ["StringEquals", "aws:UserAgent", "a*", from("::1", { "user-agent": "ab" }), false],
  ["StringNotEqualsIgnoreCase", "aws:UserAgent", "AB", from("::1", { "user-agent": "ab" }), false],
  ["Null", "aws:Referer", true, HERE, true],
  ["Null", "aws:Referer", false, HERE, false],
  ["DateLessThan", "aws:CurrentTime", "2020-01-01T00:00:00Z", HERE, false],
  ["DateGreaterThan", "aws:CurrentTime", 1577836800, HERE, true],
  ["NumericLessThanEquals", "s3:max-keys", 10, { listing: { prefix: "", maxKeys: "10" } }, true],
  ["NumericLessThanEquals", "s3:max-keys", 10, { listing: { prefix: "", maxKeys: "11" } }, false],
  ["NumericNotEquals", "s3:max-keys", 10, { listing: { prefix: "", maxKeys: "11" } }, true],
  ["ForAllValues:StringEquals", "s3:RequestObjectTagKeys", ["a", "b"], tagged("a"), true],
  ["ForAllValues:StringEquals", "s3:RequestObjectTagKeys", ["a", "b"], tagged("a", "c"), false],
  ["ForAllValues:StringEquals", "s3:RequestObjectTagKeys", "a", tagged(), true],
  ["ForAnyValue:StringEquals", "s3:RequestObjectTagKeys", "a", tagged("a", "c"), true],
  ["ForAnyValue:StringNotEquals", "s3:RequestObjectTagKeys", "a", tagged(), false],
  ["StringEquals", "s3:RequestObjectTag/a", "1", tagged("A"), false],
])("condition %#, %s on %s with %j", (operator, key, value, facts, holds) => {
  const statement = { ...EVERYTHING, Condition: { [operator]: { [key]: value } } };
  const need = { permission: "write", key: "k", byPolicy: true, ...facts };
  const denying = refusalOf(OWNER, { ...need, bucket: bucketWith({ ...statement, Effect: "Deny" }) });
  const allowing = refusalOf(undefined, { ...need, bucket: bucketWith({ ...statement, Effect: "Allow" }) });
  expect([denying, allowing]).toEqual(holds ? ["policy", undefined] : [undefined, "anonymous"]);
});

test.each([{ IpAddress: { "aws:SourceIp": "10.0.0.0/8" } }, { StringEquals: { "s3:ExistingObjectTag/a": "b" } }])(
  "what the caller did not say counts against the request: %j",
  (Condition) => {
    const statement = { ...EVERYTHING, Action: "s3:GetObject", Condition };
    const need = { permission: "read", key: "k", byPolicy: true };
    expect(refusalOf(OWNER, { ...need, bucket: bucketWith({ ...statement, Effect: "Deny" }) })).toBe("policy");
    expect(refusalOf(undefined, { ...need, bucket: bucketWith({ ...statement, Effect: "Allow" }) })).toBe("anonymous");
  },
);

test("NotAction and NotResource cover all that they do not name", () => {
  const deny = { Effect: "Deny", Principal: "*", NotAction: "s3:get*", NotResource: "arn:aws:s3:::b/in/*" };
  const ask = (permission: string, key: string) => refusalOf(OWNER, { permission, key, bucket: bucketWith(deny) });
  expect([ask("write", "out"), ask("write", "in/k"), ask("read", "out")]).toEqual(["policy", undefined, undefined]);
});

test("an Allow does not bring a revoked grant back", () => {
  const need = { permission: "read", key: "k", byPolicy: true, bucket: bucketWith({ ...EVERYTHING, Effect: "Allow" }) };
  expect(refusalOf({ ...OWNER, revoked: true }, need)).toBe("revoked");
});

test("a stored policy that this release cannot read denies all but changing it", () => {
  const bucket = bucketWith({ ...EVERYTHING, Effect: "Deny", Condition: { FromTheFuture: { a: "b" } } });
  const allowed = ACTIONS.filter((action) => !refusalOf(OWNER, { permission: "manage", action, key: "k", bucket }));
  expect(allowed).toEqual(["GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy"]);
});
