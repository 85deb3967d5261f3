// Bucket policies: reading one, and asking it about a request.
import { hasStatement } from "../../src/access/policy/evaluate.ts";
import { MAX_POLICY_BYTES, parsePolicy } from "../../src/access/policy/parse.ts";
import { ServiceError } from "../../src/base/errors.ts";
import { HEADER_BYTES, items, KIB, type Parsers, text } from "./parser.ts";

const policyOf = (fields: string) =>
  `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":{"AWS":"*"},${fields}}]}`;
const GET_ALL = '"Action":"s3:GetObject","Resource":"*"';
const conditionOn = (operator: string, values: string) =>
  policyOf(`${GET_ALL},"Condition":{"${operator}":{"aws:Referer":[${values}]}}`);

function question(key: string, referer: string) {
  const context = {
    address: "192.0.2.1",
    url: { secure: true },
    request: { headers: new Map([["referer", referer]]) },
  };
  return { action: "GetObject", bucketName: "b", key, context, tags: [] };
}

/** Each costs as much to match as a policy may. */
const HOSTILE = {
  keys: parsePolicy(policyOf(`"Action":"s3:GetObject","Resource":"arn:aws:s3:::b/*${"?".repeat(22)}x*"`), "b"),
  referers: [
    conditionOn("StringLike", `"*${"?".repeat(119)}x*"`),
    conditionOn("StringEqualsIgnoreCase", `${items(19 * KIB, () => '"x",')}"x"`),
  ].map((policy) => parsePolicy(policy, "b")),
};

export const POLICIES: Parsers = {
  "a bucket policy": {
    limit: MAX_POLICY_BYTES,
    samples: [
      policyOf(
        '"Action":["s3:Get*"],"Resource":["arn:aws:s3:::b/a?*"],"Condition":{"IpAddress":{"aws:SourceIp":["192.0.2.0/24","::1"]},"DateLessThan":{"aws:CurrentTime":"2100-01-01T00:00:00Z"},"ForAnyValue:StringLikeIfExists":{"aws:Referer":"*.test/*"}}',
      ),
    ],
    shapes: {
      actions: (size) =>
        policyOf(
          `"Resource":"*","Action":[${items(size - 150, (n) => `"${n.toString(2).replaceAll("0", "?*").replaceAll("1", "*")}",`)}"*"]`,
        ),
    },
    errors: [ServiceError],
    read: text((input) => hasStatement(parsePolicy(input, "b"), "Allow", question("ab", "https://a.test/"))),
  },
  "a Referer, against two hostile policies": {
    limit: HEADER_BYTES,
    samples: ["A é"],
    shapes: { "the longest that is matched": (size) => "x".padStart(size / 32, "a") },
    read: text((referer) => HOSTILE.referers.map((policy) => hasStatement(policy, "Allow", question("k", referer)))),
  },
  // A batch delete pauses after this much.
  "keys, against a hostile policy": {
    limit: 32 * KIB,
    samples: ["a/é"],
    read: text((keys) =>
      keys.match(/.{1,1024}/gs)?.map((key) => hasStatement(HOSTILE.keys, "Allow", question(key, ""))),
    ),
  },
};
