import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, type LogRecord, SelvedgeError } from "../../client/index.ts";
import { connect } from "../credentials.ts";
import { interruption } from "../interrupt.ts";
import type { Location } from "../location.ts";
import { formatTime, note, reportLine, warn } from "../output.ts";
import { pastTime } from "../quantities.ts";

const POLL_MS = 2000;

export interface RecordFlags {
  since?: Date;
  until?: Date;
  follow?: boolean;
}

function lineOf(record: LogRecord): string {
  const remark = record.errorCode ?? (record.complete === false ? "cut short" : undefined);
  return [
    formatTime(record.time),
    record.door.padEnd(4),
    record.status,
    (record.operation ?? record.method).padEnd("CompleteMultipartUpload".length),
    String(record.bytesSent ?? "-").padStart(10),
    (record.cacheStatus ?? "-").padEnd(6),
    record.clientAddress.padEnd(13),
    (record.fingerprint ?? "-").padEnd(16),
    (record.key ?? "-") + (remark ? `  (${remark})` : ""),
  ].join("  ");
}

/** A grant that is narrowed to a prefix may not read the logging status, so it gets no note. */
async function noteIfOff(client: Client, bucket: string): Promise<void> {
  const status = await client.getLogging(bucket).catch(() => undefined);
  if (status?.enabled === false) note(`Logging is off. To turn it on: selvedge logging on s3://${bucket}`);
}

export async function printRecords({ bucket, key }: Location, flags: RecordFlags): Promise<void> {
  const { since = pastTime("1h"), until, follow } = flags;
  const client = await connect();
  const signal = interruption();
  let cursor: string | undefined;
  let printed = 0;
  const catchUp = async (): Promise<void> => {
    for (let more = true; more; ) {
      const next = await client.readLogs(bucket, { prefix: key || undefined, since, until, cursor, signal });
      for (const each of next.records.sort((a, b) => a.time.getTime() - b.time.getTime())) {
        reportLine(each, lineOf(each));
      }
      if (process.stdout.writableNeedDrain) await once(process.stdout, "drain", { signal });
      printed += next.records.length;
      ({ cursor, more } = next);
    }
  };
  await catchUp();
  if (printed === 0 && !follow) note(`No records since ${formatTime(since)}. A request takes a few seconds to show.`);
  if (printed === 0 || follow) await noteIfOff(client, bucket);
  for (let warned = false; follow && !signal.aborted; ) {
    try {
      await sleep(POLL_MS, undefined, { signal });
      await catchUp();
      warned = false;
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof SelvedgeError && error.kind === "unavailable")) throw error;
      if (!warned) warn(`${error.message} Still trying; no record will be skipped.`);
      warned = true;
    }
  }
}
