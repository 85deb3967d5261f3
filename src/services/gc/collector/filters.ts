import { Buffer } from "node:buffer";
import type { Database } from "../../../base/durable/database.ts";
import { BloomFilter } from "../bloom.ts";
import type { FilterHeader } from "../generation.ts";
import type { NewFilter, Outcome } from "../step.ts";

/** A row holds at most 2 MB. */
const CHUNK_BYTES = 1_000_000;
const FILTERS_PER_ZIP = 40;
/** A sweep step holds its zip in memory. A zip exceeds this size only if it has a single filter. */
const ZIP_BYTES = 8_000_000;
const CLEAR_BATCH = 1000;

type FilterRow = { name: string; bucket: string; range: string; cut_off: number; count: number };

export interface CompleteFilter extends Omit<FilterHeader, "generation"> {
  name: string;
  bytes: Uint8Array;
}

/** Merges the partial filters of the run in progress, and keeps each bucket's piece count from its last scan. */
export class Filters {
  constructor(private readonly db: Database) {
    db.migrate("filters", [
      `CREATE TABLE filters (
         run INTEGER, name TEXT, bucket TEXT NOT NULL, range TEXT NOT NULL, cut_off INTEGER NOT NULL,
         forks_left INTEGER NOT NULL, count INTEGER NOT NULL, zip INTEGER, PRIMARY KEY (run, name)
       ) WITHOUT ROWID;
       CREATE TABLE chunks (run INTEGER, name TEXT, offset INTEGER, bytes BLOB NOT NULL, PRIMARY KEY (run, name, offset));
       CREATE TABLE counts (bucket TEXT PRIMARY KEY, pieces INTEGER NOT NULL, restored INTEGER NOT NULL) WITHOUT ROWID`,
    ]);
  }

  /** A bucket's live pieces at its last complete scan, and how many its trash had restored by then. */
  lastCounts(bucketId: string): { pieces: number; restored: number } {
    const query = "SELECT pieces, restored FROM counts WHERE bucket = ?";
    return this.db.one<{ pieces: number; restored: number }>(query, bucketId) ?? { pieces: 0, restored: 0 };
  }

  /** The complete filters for the next zip. Once the scans have ended, the answer never changes. */
  nextZip(run: number, after: string): CompleteFilter[] {
    const query = "SELECT * FROM filters WHERE run = ? AND name > ? AND forks_left = 0 ORDER BY name LIMIT ?";
    const filters: CompleteFilter[] = [];
    let size = 0;
    for (const { name, bucket, range, cut_off, count } of this.db.all<FilterRow>(query, run, after, FILTERS_PER_ZIP)) {
      size += this.db.number("SELECT TOTAL(LENGTH(bytes)) FROM chunks WHERE run = ? AND name = ?", run, name) ?? 0;
      if (size > ZIP_BYTES && filters.length > 0) break;
      const bytes = this.read(run, name);
      filters.push({ name, bucketId: bucket, range: JSON.parse(range), cutOff: cut_off, pieceCount: count, bytes });
    }
    return filters;
  }

  /** The number of the zip that holds a filter, or undefined if its scan did not finish. */
  zipOf(run: number, name: string): number | undefined {
    return this.db.number("SELECT zip FROM filters WHERE run = ? AND name = ?", run, name);
  }

  apply(run: number, { forked, joined, published, erased }: Outcome): void {
    if (forked) this.create(run, forked.filters, forked.bucketId, forked.restored);
    if (joined) this.merge(run, joined);
    for (const name of published?.filters ?? []) {
      this.db.run("UPDATE filters SET zip = ? WHERE run = ? AND name = ?", published?.zip, run, name);
    }
    if (erased) this.db.run("DELETE FROM counts WHERE bucket = ?", erased);
  }

  /** Deletes one batch of earlier runs' filters. */
  clearBefore(run: number): void {
    const old = "SELECT run, name FROM filters WHERE run < ?1 ORDER BY run, name LIMIT ?2";
    this.db.run(`DELETE FROM chunks WHERE (run, name) IN (${old})`, run, CLEAR_BATCH);
    this.db.run(`DELETE FROM filters WHERE (run, name) IN (${old})`, run, CLEAR_BATCH);
  }

  hasBefore(run: number): boolean {
    return this.db.exists("SELECT 1 FROM filters WHERE run < ? LIMIT 1", run);
  }

  private create(run: number, filters: NewFilter[], bucketId: string, restored: number): void {
    for (const { name, range, cutOff, forks } of filters) {
      const insert = "INSERT INTO filters VALUES (?, ?, ?, ?, ?, ?, 0, NULL)";
      this.db.run(insert, run, name, bucketId, JSON.stringify(range), cutOff, forks);
    }
    this.db.run("INSERT INTO counts VALUES (?1, 0, ?2) ON CONFLICT DO UPDATE SET restored = ?2", bucketId, restored);
  }

  private merge(run: number, { filter: name, bytes, count, last }: NonNullable<Outcome["joined"]>): void {
    const filter = BloomFilter.parse(bytes);
    const stored = this.read(run, name);
    if (stored.length > 0) filter.merge(BloomFilter.parse(stored));
    for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES) {
      const chunk = filter.bytes.subarray(offset, offset + CHUNK_BYTES);
      this.db.run("INSERT OR REPLACE INTO chunks VALUES (?, ?, ?, ?)", run, name, offset, chunk);
    }
    const update = "UPDATE filters SET count = count + ?, forks_left = forks_left - ? WHERE run = ? AND name = ?";
    const row = this.db.one<FilterRow>(`${update} RETURNING *`, count, Number(last), run, name);
    if (last && row) this.updateCount(run, row.bucket);
  }

  private updateCount(run: number, bucketId: string): void {
    const sums = this.db.one<{ pieces: number; forks: number }>(
      `SELECT SUM(count) AS pieces, SUM(forks_left) AS forks FROM filters
       WHERE run = ?1 AND name > ?2 AND name < ?2 || '~'`,
      run,
      bucketId,
    );
    if (sums?.forks === 0) this.db.run("UPDATE counts SET pieces = ? WHERE bucket = ?", sums.pieces, bucketId);
  }

  private read(run: number, name: string): Uint8Array {
    const query = "SELECT bytes FROM chunks WHERE run = ? AND name = ? ORDER BY offset";
    return Buffer.concat(this.db.all<{ bytes: ArrayBuffer }>(query, run, name).map(({ bytes }) => Buffer.from(bytes)));
  }
}
