import { ServiceError } from "../../../base/errors.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { readWebsite, writeWebsite } from "../xml/website.ts";

const MAX_BODY_BYTES = 64 * 1024;
const OF_BUCKET = { on: "bucket", subresource: "website" } as const;

export const getBucketWebsite = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { website } = await context.buckets.settings(bucket);
    if (!website) throw new ServiceError("NoSuchWebsiteConfiguration", "The bucket has no website configuration.");
    return xmlReply("WebsiteConfiguration", writeWebsite(website));
  },
});

export const putBucketWebsite = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const website = readWebsite(await xmlBody(call, "WebsiteConfiguration", MAX_BODY_BYTES));
    await call.context.buckets.configure(call.bucket, { website });
    return ok();
  },
});

export const deleteBucketWebsite = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { website: undefined });
    return noContent();
  },
});
