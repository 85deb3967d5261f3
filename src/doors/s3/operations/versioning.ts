import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { ok, xmlReply } from "../respond.ts";
import { notImplemented } from "../unsupported.ts";
import { element } from "../xml/write.ts";

export const getBucketVersioning = operation({
  method: "GET",
  on: "bucket",
  subresource: "versioning",
  needs: "see",
  async run({ context, bucket }) {
    const { versioning } = await context.buckets.settings(bucket);
    return xmlReply("VersioningConfiguration", element("Status", versioning));
  },
});

export const putBucketVersioning = operation({
  method: "PUT",
  on: "bucket",
  subresource: "versioning",
  needs: "manage",
  async run(call) {
    const body = (await xmlBody(call, "VersioningConfiguration")).only("Status", "MfaDelete", "MFADelete");
    if ((body.text("MfaDelete") ?? body.text("MFADelete"))?.trim() === "Enabled") throw notImplemented("MFA delete is");
    const versioning = body.oneOf("Status", ["Enabled", "Suspended"]) ?? body.missing("Status");
    await call.context.buckets.configure(call.bucket, { versioning });
    return ok();
  },
});
