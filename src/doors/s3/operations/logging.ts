import { ServiceError } from "../../../base/errors.ts";
import { PARTITIONS, type Target } from "../../../protocol/api/log-destinations.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../protocol/grants/macaroon.ts";
import { BucketLogging } from "../../logging/configure.ts";
import { xmlBody } from "../body/upload.ts";
import { type BucketCall, operation } from "../operation.ts";
import { ok, xmlReply } from "../respond.ts";
import { malformedXml, type XmlNode } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

const MAX_BODY_BYTES = 16 * 1024;
const OF_BUCKET = { on: "bucket", subresource: "logging", needs: "manage" } as const;

function readTarget(enabled: XmlNode): Omit<Target, "format"> {
  enabled.only("TargetBucket", "TargetPrefix", "TargetGrants", "TargetObjectKeyFormat");
  if (enabled.child("TargetGrants")?.children().length) {
    throw new ServiceError("NotImplemented", "TargetGrants is not implemented. Share the target's prefix instead.");
  }
  const keyFormat = enabled.child("TargetObjectKeyFormat")?.only("SimplePrefix", "PartitionedPrefix");
  if ((keyFormat?.children().length ?? 0) > 1) throw malformedXml("<TargetObjectKeyFormat> must hold one format");
  const partitioned = keyFormat?.child("PartitionedPrefix")?.only("PartitionDateSource");
  return {
    bucket: enabled.required("TargetBucket").trim(),
    prefix: enabled.text("TargetPrefix") ?? "",
    partition: partitioned && (partitioned.oneOf("PartitionDateSource", PARTITIONS) ?? "DeliveryTime"),
  };
}

/** The grant behind the key that signed the request. */
async function ownGrant({ context, principal }: BucketCall): Promise<string> {
  const key = principal?.key && (await context.directory.findKey(principal.key.id));
  if (!key) throw new ServiceError("AccessDenied", "Only a key of this deployment can set a log target.");
  return key.grant;
}

export const getBucketLogging = operation({
  ...OF_BUCKET,
  method: "GET",
  async run({ context, bucket }) {
    const target = (await new BucketLogging(context, bucket).status())?.destinations.target;
    const keyFormat =
      target?.partition && element("PartitionedPrefix", element("PartitionDateSource", target.partition));
    const enabled =
      target &&
      elements({ TargetBucket: target.bucket, TargetPrefix: target.prefix, TargetObjectKeyFormat: keyFormat });
    return xmlReply("BucketLoggingStatus", element("LoggingEnabled", enabled));
  },
});

export const putBucketLogging = operation({
  ...OF_BUCKET,
  method: "PUT",
  async run(call) {
    const body = await xmlBody(call, "BucketLoggingStatus", MAX_BODY_BYTES);
    const enabled = body.only("LoggingEnabled").child("LoggingEnabled");
    const logging = new BucketLogging(call.context, call.bucket);
    if (!enabled) {
      await logging.turnOff();
      return ok();
    }
    const wanted = readTarget(enabled);
    // S3 has no words for a format, a retention, another project's grant or Loki, so putting back what was read keeps them.
    const { target: before, loki } = (await logging.status())?.destinations ?? {};
    const same = (["bucket", "prefix", "partition"] as const).every((field) => before?.[field] === wanted[field]);
    const own = await ownGrant(call);
    const maxObjectTtlSeconds = same ? before?.maxObjectTtlSeconds : undefined;
    const grant = maxObjectTtlSeconds
      ? serialiseMacaroon(narrowMacaroon(parseMacaroon(own), { maxObjectTtlSeconds }))
      : own;
    const target = await logging
      .target({ ...wanted, format: same && before ? before.format : "s3" }, grant)
      .catch((error) => {
        if (same && error instanceof ServiceError && error.code === "AccessDenied") return before;
        throw error;
      });
    await logging.turnOn({ target, loki });
    return ok();
  },
});
