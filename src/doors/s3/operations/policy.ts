import { Buffer } from "node:buffer";
import { ignoresAcls } from "../../../access/bucket-access.ts";
import { policyOf } from "../../../access/policy/evaluate.ts";
import { malformedPolicy } from "../../../access/policy/json.ts";
import { MAX_POLICY_BYTES, parsePolicy } from "../../../access/policy/parse.ts";
import { ServiceError } from "../../../base/errors.ts";
import { verbatim } from "../../../base/http/body.ts";
import { detectEncoding } from "../../../protocol/saved-text.ts";
import { smallBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, xmlReply } from "../respond.ts";
import { element } from "../xml/write.ts";

const OF_BUCKET = { on: "bucket", subresource: "policy" } as const;
/** Room for the largest policy in UTF-16, or indented. */
const MAX_BODY_BYTES = 128 * 1024;

/** As at AWS, the size that counts is that of the policy without its white space. */
function policyText(body: Uint8Array): string {
  let text: string;
  try {
    text = new TextDecoder(detectEncoding(body), { fatal: true, ignoreBOM: false }).decode(body);
  } catch {
    throw malformedPolicy("The policy is neither UTF-8 nor UTF-16.");
  }
  if (Buffer.byteLength(text) <= MAX_POLICY_BYTES) return text;
  const compact = text.replace(/("(?:[^"\\]|\\.)*"?)|\s+/gs, "$1");
  if (Buffer.byteLength(compact) <= MAX_POLICY_BYTES) return compact;
  throw malformedPolicy(`A policy has at most ${MAX_POLICY_BYTES} bytes, without its white space.`);
}

export const getBucketPolicy = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { policy } = await context.buckets.settings(bucket);
    if (policy === undefined) throw new ServiceError("NoSuchBucketPolicy", "The bucket policy does not exist.");
    const bytes = Buffer.from(policy);
    return verbatim(bytes, 200, { "content-type": "application/json", "content-length": String(bytes.length) });
  },
});

export const putBucketPolicy = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const { context, bucket } = call;
    const policy = policyText(await smallBody(call, MAX_BODY_BYTES));
    const { isPublic } = parsePolicy(policy, bucket.name);
    if (isPublic && (await context.buckets.settings(bucket)).publicAccessBlock?.BlockPublicPolicy) {
      throw new ServiceError(
        "AccessDenied",
        "Access Denied: this policy is public, and the bucket's public access block has BlockPublicPolicy on.",
      );
    }
    await context.buckets.configure(bucket, { policy });
    return noContent();
  },
});

export const deleteBucketPolicy = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { policy: undefined });
    return noContent();
  },
});

export const getBucketPolicyStatus = operation({
  method: "GET",
  on: "bucket",
  subresource: "policyStatus",
  needs: "read",
  async run({ context, bucket }) {
    const settings = await context.buckets.settings(bucket);
    const byPolicy = settings.policy !== undefined && policyOf(settings.policy, bucket.name).isPublic;
    const byAcl = settings.acl !== undefined && !ignoresAcls(settings);
    return xmlReply("PolicyStatus", element("IsPublic", byPolicy || byAcl));
  },
});
