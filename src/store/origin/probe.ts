import { ServiceError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { REGION } from "../../protocol/api/mounts.ts";
import { describeRefusal, isTransient, originError, type Refusal } from "./failures.ts";
import type { Mount } from "./mount.ts";
import { Origin } from "./origin.ts";
import { documentOf } from "./transfer.ts";

const CHECK_ENDPOINT = "Check that the endpoint is the service's S3 address, without the bucket's name.";

async function tryListing(platform: Platform, mount: Mount): Promise<Refusal | undefined> {
  const query = { prefix: mount.prefix || undefined, delimiter: "/", "max-keys": 1, "encoding-type": "url" };
  const outcome = await new Origin(platform, mount).attempt({ method: "GET", query });
  if (outcome.refusal) return outcome.refusal;
  if ((await documentOf(outcome.reply))?.name === "ListBucketResult") return undefined;
  throw new ServiceError("InvalidArgument", `The origin did not answer with an S3 listing. ${CHECK_ENDPOINT}`);
}

function advice({ code, status }: Refusal, otherRegion: string | undefined): string {
  if (otherRegion) return ` It says that the bucket is in ${otherRegion}: use that region, and its endpoint.`;
  if (code === "AccessDenied") return " They must be able to list the bucket, or the prefix.";
  if (code === "NoSuchBucket") return " Check the bucket's name, and that the endpoint does not include it.";
  return status === 404 || code === undefined ? ` ${CHECK_ENDPOINT}` : "";
}

/**
 * Tries a mount by listing one key, which changes nothing at the origin. Gives the mount that worked: if `anyRegion`,
 * it may be in the region that the origin named.
 */
export async function probe(platform: Platform, mount: Mount, anyRegion: boolean): Promise<Mount> {
  const refusal = await tryListing(platform, mount);
  if (!refusal) return mount;
  const { region = mount.region } = refusal;
  const otherRegion = region !== mount.region && REGION.test(region) ? region : undefined;
  if (otherRegion && anyRegion) return probe(platform, { ...mount, region }, false);
  if (isTransient(refusal)) throw originError(describeRefusal(refusal));
  throw new ServiceError("InvalidArgument", `The origin ${describeRefusal(refusal)}.${advice(refusal, otherRegion)}`);
}
