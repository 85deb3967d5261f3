import type { Config } from "../../base/config.ts";
import { seal, unseal } from "../../base/sealing.ts";

export interface OriginKeys {
  accessKeyId: string;
  secretAccessKey: string;
}

/** Where a bucket's objects are at another S3 service, and how to address them. */
export interface Place {
  /** Without a final slash. */
  endpoint: string;
  originBucket: string;
  /** Put before every key. Empty, or ending with a slash. */
  prefix: string;
  region: string;
  /** The bucket is named in the host, and not in the path. */
  virtualHost: boolean;
}

export interface Mount extends Place {
  readOnly: boolean;
  sealedKeys: string;
  /** How long links and sites use a cached object without asking the origin. Absent, it is CONTENT_TTL_SECONDS. */
  ttlSeconds?: number;
  /** How long past that a cached object may be served while the origin fails. 0 is never. */
  staleSeconds: number;
}

/** Binds sealed keys to their endpoint and bucket, so that no change to a mount can send them elsewhere. */
function purposeOf({ endpoint, originBucket, prefix }: Place): string {
  return `origin1 ${JSON.stringify([endpoint, originBucket, prefix])}`;
}

export function sealKeys(config: Config, place: Place, { accessKeyId, secretAccessKey }: OriginKeys): string {
  return seal(config, purposeOf(place), JSON.stringify({ accessKeyId, secretAccessKey }));
}

export function keysOf(config: Config, mount: Mount): OriginKeys {
  return JSON.parse(unseal(config, purposeOf(mount), mount.sealedKeys));
}
