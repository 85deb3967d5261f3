import { retrying } from "../../base/durable/calls.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import { Origin } from "./origin.ts";

/** The bucket's origin as its Catalog has it now, or undefined once it is unmounted. */
export async function currentOrigin(platform: Platform, bucketId: string): Promise<Origin | undefined> {
  const mount = (await retrying(() => catalogOf(platform.env, bucketId).bucket.describe()))?.mount;
  return mount && new Origin(platform, mount);
}

/** Every write asks afresh, so that none starts after an unmount or a change to read-only, in any isolate. */
export async function writableOrigin(platform: Platform, bucketId: string): Promise<Origin> {
  const origin = await currentOrigin(platform, bucketId);
  if (!origin) throw new ServiceError("NoSuchBucket", "The bucket has been unmounted.");
  if (origin.mount.readOnly) throw new ServiceError("AccessDenied", "Access Denied: this bucket is mounted read-only.");
  return origin;
}
