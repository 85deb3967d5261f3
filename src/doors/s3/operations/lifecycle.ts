import { ServiceError } from "../../../base/errors.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { readLifecycle, writeLifecycle } from "../xml/lifecycle.ts";

const MAX_BODY_BYTES = 512 * 1024;
const MINIMUM = "x-amz-transition-default-minimum-object-size";
const MINIMUMS = ["all_storage_classes_128K", "varies_by_storage_class"];
const OF_BUCKET = { on: "bucket", subresource: "lifecycle" } as const;

export const getBucketLifecycleConfiguration = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { lifecycle, transitionMinimum } = await context.buckets.settings(bucket);
    if (!lifecycle)
      throw new ServiceError("NoSuchLifecycleConfiguration", "The lifecycle configuration does not exist.");
    return xmlReply("LifecycleConfiguration", writeLifecycle(lifecycle), { [MINIMUM]: transitionMinimum });
  },
});

export const putBucketLifecycleConfiguration = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const transitionMinimum = MINIMUMS.find((each) => each === call.headers.get(MINIMUM)) ?? MINIMUMS[0];
    const body = await xmlBody(call, ["LifecycleConfiguration", "BucketLifecycleConfiguration"], MAX_BODY_BYTES);
    await call.context.buckets.configure(call.bucket, { lifecycle: readLifecycle(body), transitionMinimum });
    return ok({ [MINIMUM]: transitionMinimum });
  },
});

export const deleteBucketLifecycle = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { lifecycle: undefined, transitionMinimum: undefined });
    return noContent();
  },
});
