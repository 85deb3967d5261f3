import { expect, test } from "vitest";
import { hasStatement } from "../../../src/access/policy/evaluate.ts";
import { parsePolicy } from "../../../src/access/policy/parse.ts";

const policyWith = (fields: object) =>
  parsePolicy(
    JSON.stringify({ Statement: { Effect: "Allow", Principal: "*", Action: "*", Resource: "*", ...fields } }),
    "b",
  );

test("a pattern too long to compile is refused when the policy is read, and the longest one matches", () => {
  const ofLength = (count: number) => policyWith({ Resource: `arn:aws:s3:::b/${"€".repeat(count)}` });
  expect(() => ofLength(6000)).toThrow("at most 2500 characters");
  expect(hasStatement(ofLength(2498), "Allow", { action: "GetObject", bucketName: "b", key: "€".repeat(2498) })).toBe(
    true,
  );
});

test.each([
  ["Allow", "*", 4096, true],
  ["Allow", "*", 4097, false],
  ["Deny", "other", 4096, false],
  ["Deny", "other", 4097, true],
])("whether an %s for the Referer %j applies to one of %i characters: %s", (Effect, pattern, length, applies) => {
  const policy = policyWith({ Effect, Condition: { StringLike: { "aws:Referer": pattern } } });
  const context = { url: { secure: true }, request: { headers: new Headers({ referer: "a".repeat(length) }) } };
  expect(hasStatement(policy, Effect, { action: "GetObject", bucketName: "b", key: "k", context })).toBe(applies);
});
