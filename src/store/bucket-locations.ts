import { registryOf } from "../access/registry/address.ts";
import type { BucketQuery, LocatedBucket } from "../access/registry/bucket-names.ts";
import { retrying } from "../base/durable/calls.ts";
import type { Platform } from "../base/platform.ts";
import { catalogOf } from "./catalog/address.ts";

/** Of one listing's buckets, this many get their location however it has to be found. */
export const MAX_LOCATED = 1000;
const AT_ONCE = 50;

/**
 * A project's buckets with the regions that they were created in. The Registry knows those of all but the buckets
 * that have not been used since an upgrade, whose Catalogs are asked.
 */
export async function listWithLocations(
  { env }: Platform,
  projectId: string,
  query: BucketQuery,
): Promise<LocatedBucket[]> {
  const buckets = await retrying(() => registryOf(env).buckets.list(projectId, { ...query, withLocations: true }));
  const unknown = buckets.filter(({ location }) => location === undefined).slice(0, MAX_LOCATED);
  for (let start = 0; start < unknown.length; start += AT_ONCE) {
    const asking = unknown.slice(start, start + AT_ONCE).map(async (bucket) => {
      bucket.location = (await retrying(() => catalogOf(env, bucket.id).bucket.describe()))?.location ?? null;
    });
    await Promise.all(asking);
  }
  return buckets;
}
