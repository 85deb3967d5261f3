/**
 * Present in a bucket's settings while it is logged. Where the records go is kept by the tenant's Ledger, so that no
 * isolate caches a secret, and what was recorded is still delivered after logging is turned off.
 */
export interface LoggingSettings {
  since: number;
}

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
  target?: Target & { sealedGrant: string };
  /** `shownUrl` has no query. The whole URL and the Authorization header are sealed. */
  loki?: { shownUrl: string; sealed: string };
}

/** The logs of one bucket name in one project. They outlast the bucket, so that it can still be billed. */
export type Tenant = { projectId: string; bucket: string };

export function tenantId({ projectId, bucket }: Tenant): string {
  return `${projectId}_${bucket}`;
}

/** A tenant's secret opens for no other tenant. */
export function sealPurpose(tenant: Tenant, destination: keyof LogDestinations): string {
  return `logs1 ${destination} ${tenantId(tenant)}`;
}
