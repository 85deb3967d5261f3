import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import * as v from "valibot";
import { type Client, SelvedgeError } from "../../client/index.ts";
import { connect } from "../credentials.ts";
import { interruption } from "../interrupt.ts";
import type { Location } from "../location.ts";
import { formatTime, note, reportLine, warn } from "../output.ts";
import { pastTime } from "../quantities.ts";
import { loggingOf } from "./logging.ts";

const POLL_MS = 2000;

export interface RecordFlags {
  since?: Date;
  until?: Date;
  follow?: boolean;
}

const record = v.looseObject({
  time: v.string(),
  door: v.string(),
  operation: v.nullable(v.string()),
  method: v.string(),
  key: v.nullable(v.string()),
  status: v.number(),
  errorCode: v.nullable(v.string()),
  bytesSent: v.nullable(v.number()),
  complete: v.nullable(v.boolean()),
  cacheStatus: v.nullable(v.string()),
  clientAddress: v.string(),
  fingerprint: v.nullable(v.string()),
});
type LogRecord = v.InferOutput<typeof record>;

// Checked and not parsed, which keeps each record's fields in their order.
const records = v.array(v.custom<LogRecord>((value) => v.is(record, value)));
const page = v.object({ records, cursor: v.string(), more: v.boolean() });

function lineOf(shown: LogRecord): string {
  const remark = shown.errorCode ?? (shown.complete === false ? "cut short" : undefined);
  return [
    formatTime(new Date(shown.time)),
    shown.door.padEnd(4),
    shown.status,
    (shown.operation ?? shown.method).padEnd("CompleteMultipartUpload".length),
    String(shown.bytesSent ?? "-").padStart(10),
    (shown.cacheStatus ?? "-").padEnd(6),
    shown.clientAddress.padEnd(13),
    (shown.fingerprint ?? "-").padEnd(16),
    (shown.key ?? "-") + (remark ? `  (${remark})` : ""),
  ].join("  ");
}

/** A grant that is narrowed to a prefix may not ask, and is told nothing. */
async function noteIfOff(client: Client, bucket: string): Promise<void> {
  const status = await loggingOf(client, bucket).catch(() => undefined);
  if (status?.enabled === false) note(`Logging is off. To turn it on: selvedge logging on s3://${bucket}`);
}

export async function printRecords({ bucket, key }: Location, flags: RecordFlags): Promise<void> {
  const { since = pastTime("1h"), until, follow } = flags;
  const client = await connect();
  const signal = interruption();
  const path = `/v1/buckets/${encodeURIComponent(bucket)}/logs`;
  const query = { prefix: key || undefined, since: since.toISOString(), until: until?.toISOString() };
  let cursor: string | undefined;
  let printed = 0;
  const catchUp = async (): Promise<void> => {
    for (let more = true; more; ) {
      const next = await client.api({ path, query: { ...query, cursor }, signal }, page);
      for (const each of next.records.sort((a, b) => Date.parse(a.time) - Date.parse(b.time))) {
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
