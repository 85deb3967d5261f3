import { sha256Hex } from "../../base/http/sigv4.ts";
import type { Target } from "../../protocol/api/log-destinations.ts";
import { type Tenant, tenantId } from "./settings.ts";

/** The records of one hour that one flush stored. */
export type LogFile = {
  /** As `2030-01-31T18`. */
  hour: string;
  /** The flush's, from `flushName`. */
  name: string;
  storedAt: number;
};

/**
 * Sorts by the flush's first record. A Ledger that takes the place of a lost one numbers from 1 again, and the request's
 * id keeps its files apart from the old ones.
 */
export function flushName(firstSequence: number, firstRequestId: string): string {
  return `${String(firstSequence).padStart(15, "0")}-${firstRequestId}`;
}

/** In UTC, as `2030-01-31`. */
export function dayOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** The folder of a day's files. With no day, the start of every such folder. */
export function dayFolder(tenant: Tenant, day = ""): string {
  return `${tenantId(tenant)}/date=${day}`;
}

/** Layout 1 of the logs' R2 bucket. The folders are Hive partitions, which DuckDB and Athena read as columns. */
export function archiveKey(tenant: Tenant, { hour, name }: Pick<LogFile, "hour" | "name">): string {
  return `${dayFolder(tenant, hour.slice(0, 10))}/hour=${hour.slice(11)}/v1-${name}.jsonl.gz`;
}

/** A file has the same key each time that it is delivered, so that a repeat adds nothing. */
export function targetKey(
  tenant: Tenant,
  file: LogFile,
  { prefix, format, partition }: Target,
  region: string,
): string {
  const archived = archiveKey(tenant, file);
  if (format === "jsonl") return prefix + archived;
  // AWS names a file that is partitioned by its events for the start of their day.
  const time = partition === "EventTime" ? `${file.hour.slice(0, 10)}T00:00:00` : new Date(file.storedAt).toISOString();
  const name = `${time.slice(0, 19).replace(/[T:]/g, "-")}-${sha256Hex(archived).slice(0, 16).toUpperCase()}`;
  if (!partition) return prefix + name;
  return `${prefix}${tenant.projectId}/${region}/${tenant.bucket}/${time.slice(0, 10).replaceAll("-", "/")}/${name}`;
}
