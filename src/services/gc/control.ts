import { retrying } from "../../base/durable/calls.ts";
import type { Platform } from "../../base/platform.ts";
import { collectorOf } from "./collector/address.ts";
import type { CollectionStatus } from "./collector/collection.ts";
import type { Run } from "./collector/runs.ts";

export function collectionStatus({ env }: Platform): Promise<CollectionStatus> {
  return retrying(() => collectorOf(env).collection.status());
}

export function beginCollection({ env }: Platform, dryRun: boolean): Promise<Run> {
  return collectorOf(env).collection.begin(dryRun);
}
