import type { LogRecord } from "../../protocol/api/log-record.ts";

export type { LogRecord };
export type CacheVerdict = NonNullable<LogRecord["cacheStatus"]>;

/** A record once its Ledger has numbered it. A tenant's numbers start at 1 and have no gaps. */
export interface NumberedRecord extends LogRecord {
  sequence: number;
}

export function parseLines<Parsed extends LogRecord>(text: string): Parsed[] {
  return text.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
}

export function toLines(records: readonly LogRecord[]): string {
  return records.map((record) => `${JSON.stringify(record)}\n`).join("");
}
