import { type Remote, remote } from "../../durable/calls.ts";
import type { Env } from "../../env.ts";
import type { BucketRecord } from "../../registry/bucket-names.ts";
import type { Coordinator } from "./coordinator.ts";
import type { UploadRef } from "./upload.ts";

/** Comes with every call, because a tracker is made by its first. */
export interface UploadAddress extends UploadRef {
  bucketId: string;
  kind: BucketRecord["kind"];
}

export function addressOf({ id, kind }: BucketRecord, { key, uploadId }: UploadRef): UploadAddress {
  return { bucketId: id, kind, key, uploadId };
}

export function trackerOf(env: Env, { bucketId, uploadId }: UploadAddress): Remote<{ upload: Coordinator }>["upload"] {
  return remote<{ upload: Coordinator }>(env.TRACKER, `${bucketId}/${uploadId}`).upload;
}
