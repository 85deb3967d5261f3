import { ServiceError } from "../../../base/errors.ts";
import type { EncryptionSettings } from "../../../store/settings.ts";
import { xmlBody } from "../body/upload.ts";
import { serverAlgorithm } from "../encryption.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { notImplemented } from "../unsupported.ts";
import type { XmlNode } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

const OF_BUCKET = { on: "bucket", subresource: "encryption" } as const;
const ROOT = "ServerSideEncryptionConfiguration";
const DEFAULT = "ApplyServerSideEncryptionByDefault";

function readRule(rule: XmlNode): EncryptionSettings {
  rule.only(DEFAULT, "BucketKeyEnabled", "BlockedEncryptionTypes");
  const byDefault = rule.child(DEFAULT)?.only("SSEAlgorithm", "KMSMasterKeyID");
  if (byDefault) serverAlgorithm("SSEAlgorithm", byDefault.required("SSEAlgorithm").trim());
  if (byDefault?.text("KMSMasterKeyID")) throw notImplemented("Encryption with KMS keys is");
  return {
    byDefault: byDefault !== undefined,
    bucketKey: rule.boolean("BucketKeyEnabled") ?? false,
    blocked: rule.child("BlockedEncryptionTypes")?.only("EncryptionType").oneOf("EncryptionType", ["SSE-C", "NONE"]),
  };
}

export const getBucketEncryption = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { encryption } = await context.buckets.settings(bucket);
    if (!encryption) {
      throw new ServiceError(
        "ServerSideEncryptionConfigurationNotFoundError",
        "This bucket has no encryption settings.",
      );
    }
    const rule = elements({
      [DEFAULT]: encryption.byDefault ? element("SSEAlgorithm", "AES256") : undefined,
      BucketKeyEnabled: encryption.bucketKey,
      BlockedEncryptionTypes: element("EncryptionType", encryption.blocked),
    });
    return xmlReply(ROOT, element("Rule", rule));
  },
});

export const putBucketEncryption = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const body = (await xmlBody(call, ROOT)).only("Rule");
    await call.context.buckets.configure(call.bucket, {
      encryption: readRule(body.child("Rule") ?? body.missing("Rule")),
    });
    return ok();
  },
});

export const deleteBucketEncryption = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { encryption: undefined });
    return noContent();
  },
});
