import { ServiceError } from "../../../base/errors.ts";
import { requireLock } from "../../../store/locks.ts";
import type { ObjectInfo } from "../../../store/objects.ts";
import type { LockSettings } from "../../../store/settings.ts";
import { xmlBody } from "../body/upload.ts";
import { RETENTION_MODES, retentionOf } from "../object-lock.ts";
import { type ObjectCall, operation } from "../operation.ts";
import { bypassesGovernance } from "../permit.ts";
import { ok, xmlReply } from "../respond.ts";
import { malformedXml, type XmlNode } from "../xml/read.ts";
import { element, elements, xmlTime } from "../xml/write.ts";

const LONGEST = { Days: 36_500, Years: 100 };
const OF_VERSION = { on: "object", parameters: ["versionId"] } as const;

function defaultRetention(node: XmlNode): LockSettings["defaultRetention"] {
  const mode = node.only("Mode", "Days", "Years").oneOf("Mode", RETENTION_MODES) ?? node.missing("Mode");
  const [days, years] = [node.integer("Days"), node.integer("Years")];
  const period = days ?? years;
  if (period === undefined || (days !== undefined && years !== undefined))
    throw malformedXml("give one of <Days> and <Years>");
  const unit = days === undefined ? "Years" : "Days";
  if (period < 1 || period > LONGEST[unit]) {
    throw new ServiceError(
      "InvalidRetentionPeriod",
      `A default retention's ${unit} must be from 1 to ${LONGEST[unit]}.`,
    );
  }
  return { mode, period, unit };
}

export const putObjectLockConfiguration = operation({
  method: "PUT",
  on: "bucket",
  subresource: "object-lock",
  needs: "manage",
  async run(call) {
    const body = (await xmlBody(call, "ObjectLockConfiguration")).only("ObjectLockEnabled", "Rule");
    if (!body.oneOf("ObjectLockEnabled", ["Enabled"])) body.missing("ObjectLockEnabled");
    const retention = body.child("Rule")?.only("DefaultRetention").child("DefaultRetention");
    await call.context.buckets.configure(call.bucket, {
      lock: { defaultRetention: retention && defaultRetention(retention) },
    });
    return ok();
  },
});

export const getObjectLockConfiguration = operation({
  method: "GET",
  on: "bucket",
  subresource: "object-lock",
  needs: "see",
  async run({ context, bucket }) {
    const { lock } = await context.buckets.settings(bucket);
    if (!lock)
      throw new ServiceError("ObjectLockConfigurationNotFoundError", "This bucket has no Object Lock configuration.");
    const retention = lock.defaultRetention;
    const rule =
      retention && element("DefaultRetention", elements({ Mode: retention.mode, [retention.unit]: retention.period }));
    return xmlReply("ObjectLockConfiguration", elements({ ObjectLockEnabled: "Enabled", Rule: rule }));
  },
});

async function lockable({ context, bucket, ref }: ObjectCall): Promise<ObjectInfo> {
  requireLock(bucket.settings.lock ?? (await context.buckets.settings(bucket)).lock);
  return (await bucket.store.open(ref, { encrypted: true })).info;
}

function notSet(what: string): ServiceError {
  return new ServiceError("NoSuchObjectLockConfiguration", `The specified object has no ${what}.`);
}

export const getObjectRetention = operation({
  ...OF_VERSION,
  method: "GET",
  subresource: "retention",
  needs: "read",
  async run(call) {
    const { retention } = await lockable(call);
    if (!retention) throw notSet("retention");
    return xmlReply("Retention", elements({ Mode: retention.mode, RetainUntilDate: xmlTime(retention.until) }));
  },
});

export const putObjectRetention = operation({
  ...OF_VERSION,
  method: "PUT",
  subresource: "retention",
  needs: "lock",
  async run(call) {
    const body = (await xmlBody(call, ["Retention", "ObjectLockRetention"])).only("Mode", "RetainUntilDate");
    const retention =
      body.children().length === 0
        ? undefined
        : retentionOf(body.oneOf("Mode", RETENTION_MODES) ?? body.missing("Mode"), body.required("RetainUntilDate"));
    const amendment = { retention, bypassGovernance: bypassesGovernance(call, call.key) };
    return ok({ "x-amz-version-id": (await call.bucket.store.amend(call.ref, amendment)).versionId });
  },
});

export const getObjectLegalHold = operation({
  ...OF_VERSION,
  method: "GET",
  subresource: "legal-hold",
  needs: "read",
  async run(call) {
    const { legalHold } = await lockable(call);
    if (legalHold === undefined) throw notSet("legal hold");
    return xmlReply("LegalHold", element("Status", legalHold ? "ON" : "OFF"));
  },
});

export const putObjectLegalHold = operation({
  ...OF_VERSION,
  method: "PUT",
  subresource: "legal-hold",
  needs: "lock",
  async run(call) {
    const body = await xmlBody(call, ["LegalHold", "ObjectLockLegalHold"]);
    const legalHold = (body.oneOf("Status", ["ON", "OFF"]) ?? body.missing("Status")) === "ON";
    return ok({ "x-amz-version-id": (await call.bucket.store.amend(call.ref, { legalHold })).versionId });
  },
});
