import { ServiceError } from "../../errors.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { readLifecycle, writeLifecycle } from "../xml/lifecycle.ts";

const MAX_BODY_BYTES = 512 * 1024;
const OF_BUCKET = { on: "bucket", subresource: "lifecycle" } as const;

export const getBucketLifecycleConfiguration = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ exchange, bucket }) {
    const { lifecycle } = await exchange.buckets.settings(bucket);
    if (!lifecycle)
      throw new ServiceError("NoSuchLifecycleConfiguration", "The lifecycle configuration does not exist.");
    return xmlReply("LifecycleConfiguration", writeLifecycle(lifecycle));
  },
});

export const putBucketLifecycleConfiguration = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const body = await xmlBody(call, ["LifecycleConfiguration", "BucketLifecycleConfiguration"], MAX_BODY_BYTES);
    await call.exchange.buckets.configure(call.bucket, { lifecycle: readLifecycle(body) });
    return ok();
  },
});

export const deleteBucketLifecycle = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ exchange, bucket }) {
    await exchange.buckets.configure(bucket, { lifecycle: undefined });
    return noContent();
  },
});
