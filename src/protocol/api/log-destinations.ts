export const LOG_FORMATS = ["jsonl", "s3"] as const;
export type LogFormat = (typeof LOG_FORMATS)[number];

/** What dates the folders of the `s3` format, in the words of S3's PartitionedPrefix. */
export const PARTITIONS = ["EventTime", "DeliveryTime"] as const;

/** A bucket that is given a copy of each log file. */
export interface Target {
  bucket: string;
  prefix: string;
  format: LogFormat;
  partition?: (typeof PARTITIONS)[number];
}

/** Where a tenant's records go besides the deployment's own archive. */
export interface LogDestinations {
  /** `maxObjectTtlSeconds` repeats the grant's, so that it can be shown. */
  target?: Target & { sealedGrant: string; maxObjectTtlSeconds?: number };
  /** `shownUrl` has no query. The whole URL and the Authorization header are sealed. */
  loki?: { shownUrl: string; orgId?: string; sealed: string };
}
