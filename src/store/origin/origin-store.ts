import { ServiceError } from "../../errors.ts";
import type { Platform } from "../../platform.ts";
import type { BucketRecord } from "../../registry/bucket-names.ts";
import type { Actor, Store } from "../store.ts";
import type { Mount } from "./mount.ts";

export function originStore(_platform: Platform, _bucket: BucketRecord, _mount: Mount, _actor: () => Actor): Store {
  throw new ServiceError("NotImplemented", "Origin buckets are not implemented.");
}
