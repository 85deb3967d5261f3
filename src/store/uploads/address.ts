import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { LONG_DEADLINE_SECONDS, type Remote, remote } from "../../base/durable/calls.ts";
import type { Env } from "../../base/env.ts";
import { stubsOf } from "../../base/placement.ts";
import type { Coordinator } from "./coordinator.ts";
import type { UploadAddress, UploadRef } from "./upload.ts";

export function addressOf({ id, kind }: BucketRecord, { key, uploadId }: UploadRef): UploadAddress {
  return { bucketId: id, kind, key, uploadId };
}

export function trackerOf(env: Env, { bucketId, uploadId }: UploadAddress): Remote<{ upload: Coordinator }>["upload"] {
  return remote<{ upload: Coordinator }>(stubsOf(env, "TRACKER", `${bucketId}/${uploadId}`), LONG_DEADLINE_SECONDS)
    .upload;
}
