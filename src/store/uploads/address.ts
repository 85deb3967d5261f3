import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, remote } from "../../base/durable/calls.ts";
import type { Env } from "../../base/env.ts";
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
