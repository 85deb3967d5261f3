import { Buffer } from "node:buffer";
import * as v from "valibot";
import { ServiceError } from "../../../base/errors.ts";
import { parseIsoTime } from "../iso-time.ts";
import type { Fields } from "../request.ts";

/** The fields that a policy need not mention. The bucket is not among them. */
const EXEMPT = /^(policy|signature|awsaccesskeyid|x-amz-signature|x-amz-checksum-.*|x-ignore-.*)$/;

const lowerCase = v.pipe(v.string(), v.toLowerCase());
const size = v.pipe(
  v.union([v.number(), v.pipe(v.string(), v.digits(), v.transform(Number))]),
  v.integer(),
  v.minValue(0),
);
const sizeRange = v.strictTuple([v.pipe(lowerCase, v.literal("content-length-range")), size, size]);
const comparison = v.strictTuple([
  v.pipe(lowerCase, v.picklist(["eq", "starts-with"])),
  v.pipe(lowerCase, v.startsWith("$")),
  v.string(),
]);
const equality = v.pipe(
  v.custom<object>((value) => !Array.isArray(value)),
  v.record(v.string(), v.union([v.string(), v.number()])),
  v.check((record) => Object.keys(record).length > 0),
);
const document = v.object({ expiration: v.string(), conditions: v.array(v.union([sizeRange, comparison, equality])) });

export interface SizeRange {
  least: number;
  most: number;
}

function invalid(fault: string): ServiceError {
  return new ServiceError("InvalidPolicyDocument", `Invalid Policy: ${fault}.`);
}

function denied(fault: string): ServiceError {
  return new ServiceError("AccessDenied", `Invalid according to Policy: ${fault}.`);
}

function parse(encoded: string): v.InferOutput<typeof document> {
  let json: unknown;
  try {
    // A policy may write a dollar sign as \$, which JSON does not know.
    const text = new TextDecoder().decode(Buffer.from(encoded, "base64"));
    json = JSON.parse(text.replace(/\\./g, (pair) => (pair === "\\$" ? "$" : pair)));
  } catch {
    throw invalid("it is not JSON in base64");
  }
  const parsed = v.safeParse(document, json, { abortEarly: true });
  if (!parsed.success) throw invalid(`"${v.getDotPath(parsed.issues[0]) ?? "policy"}" is missing or malformed`);
  return parsed.output;
}

/** A browser uses the last of several types, so each must pass. All have a prefix if the first and last in order do. */
function firstAndLastType(contentType = ""): string[] {
  const types = contentType.split(",").map((type) => type.trim());
  return types.sort().filter((_, index) => index === 0 || index === types.length - 1);
}

/** Throws unless the policy allows exactly these fields now. Gives the sizes that it allows the file. */
export function checkPolicy(fields: Fields, now: number): SizeRange {
  const sizes = { least: 0, most: Number.POSITIVE_INFINITY };
  const encoded = fields.get("policy");
  if (encoded === undefined) return sizes;
  const { expiration, conditions } = parse(encoded);
  const expiresAt = parseIsoTime(expiration);
  if (Number.isNaN(expiresAt)) throw invalid('"expiration" is not an ISO 8601 time');
  if (now > expiresAt) throw denied("Policy expired");
  const covered = new Set<string>();
  const types = firstAndLastType(fields.get("content-type"));
  const check = (operator: string, name: string, wanted: string): void => {
    covered.add(name);
    const given = fields.get(name) ?? "";
    const values = name === "content-type" ? types : [given];
    if (operator === "eq" ? given !== wanted : !values.every((value) => value.startsWith(wanted))) {
      throw denied(`Policy Condition failed: ${JSON.stringify([operator, `$${name}`, wanted])}`);
    }
  };
  for (const condition of conditions) {
    if (!Array.isArray(condition)) {
      for (const [name, wanted] of Object.entries(condition)) check("eq", name.toLowerCase(), String(wanted));
    } else if (condition[0] === "content-length-range") {
      sizes.least = Math.max(sizes.least, condition[1]);
      sizes.most = Math.min(sizes.most, condition[2]);
    } else {
      check(condition[0], condition[1].slice(1), condition[2]);
    }
  }
  const extra = [...fields.keys()].filter((name) => !covered.has(name) && !EXEMPT.test(name));
  if (extra.length > 0) throw denied(`Extra input fields: ${extra.join(", ")}`);
  return sizes;
}

/** Passes a file on, and fails before its end if its size is not allowed. */
export async function* withinSize(
  file: AsyncIterable<Uint8Array>,
  { least, most }: SizeRange,
): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of file) {
    size += chunk.length;
    if (size > most) throw new ServiceError("EntityTooLarge", `The policy allows a file of at most ${most} bytes.`);
    yield chunk;
  }
  if (size < least) throw new ServiceError("EntityTooSmall", `The policy needs a file of at least ${least} bytes.`);
}
