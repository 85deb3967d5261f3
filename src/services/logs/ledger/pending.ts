import type { Database } from "../../../base/durable/database.ts";
import { expanded } from "../message.ts";
import { type LogRecord, type NumberedRecord, parseLines } from "../record.ts";
import type { LedgerState } from "./state.ts";

/** The text of one flush, and of one page of records: about 5,000 of them. It bounds a Ledger's memory. */
const PAGE_BYTES = 4 * 1024 * 1024;
const MAX_BATCHES = 4000;

/** The first of `rows` that fit in a page, and always at least one. */
export function onePage<Row extends { size: number }>(rows: Row[]): Row[] {
  let size = 0;
  return rows.filter((row, index) => {
    size += row.size;
    return index === 0 || size <= PAGE_BYTES;
  });
}

/** Records that have their numbers and are not yet in a file, in the batches that they came in. */
export class Pending {
  constructor(
    private readonly db: Database,
    private readonly state: LedgerState,
  ) {
    db.migrate("pending", [
      `CREATE TABLE pending (
         last INTEGER PRIMARY KEY, arrived_at INTEGER NOT NULL, size INTEGER NOT NULL, lines BLOB NOT NULL
       )`,
    ]);
  }

  /** The sequence number of the tenant's latest record. */
  get latest(): number {
    return this.db.number("SELECT MAX(last) FROM pending") ?? this.state.archived;
  }

  add(lines: Uint8Array, count: number, size: number): void {
    this.db.run("INSERT INTO pending VALUES (?, ?, ?, ?)", this.latest + count, Date.now(), size, lines);
  }

  /** When the oldest batch came, and whether there is enough for a whole file. */
  backlog(): { since: number; full: boolean } | undefined {
    const row = this.db.one<{ since: number | null; size: number; count: number }>(
      `SELECT MIN(arrived_at) AS since, SUM(size) AS size, COUNT(*) AS count
       FROM (SELECT arrived_at, size FROM pending ORDER BY last LIMIT ?)`,
      MAX_BATCHES,
    );
    return row?.since ? { since: row.since, full: row.size >= PAGE_BYTES || row.count === MAX_BATCHES } : undefined;
  }

  /** The page of whole batches that has the record after `after` in it. */
  page(after: number): NumberedRecord[] {
    const sizes = this.db.all<{ last: number; size: number }>(
      "SELECT last, size FROM pending WHERE last > ? ORDER BY last LIMIT ?",
      after,
      MAX_BATCHES,
    );
    const batches = this.db.all<{ last: number; lines: ArrayBuffer }>(
      "SELECT last, lines FROM pending WHERE last > ? AND last <= ? ORDER BY last",
      after,
      onePage(sizes).at(-1)?.last ?? after,
    );
    return batches.flatMap(({ last, lines }) =>
      parseLines<LogRecord>(expanded(lines)).map((record, index, { length }) =>
        Object.assign(record, { sequence: last - length + 1 + index }),
      ),
    );
  }

  dropThrough(sequence: number): void {
    this.db.run("DELETE FROM pending WHERE last <= ?", sequence);
  }
}
