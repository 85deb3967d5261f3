import type { Database } from "../../base/durable/database.ts";

/** How far ahead the stored ceiling runs, so that few numbers cost a row write. */
const LEASE_MICROSECONDS = 10_000_000;

/** Numbers a bucket's changes. Each is at least the time in microseconds, and rises even if the clock does not. */
export class Sequence {
  private last: number;
  private lease = { ceiling: 0, rollbacks: 0 };

  constructor(private readonly db: Database) {
    db.migrate("sequence", ["CREATE TABLE sequence (ceiling INTEGER NOT NULL); INSERT INTO sequence VALUES (0)"]);
    this.last = db.number("SELECT ceiling FROM sequence") ?? 0;
  }

  /** No change so far has a higher number, and each later one will. A restart may raise it, and never lowers it. */
  get current(): number {
    return this.last;
  }

  /** After a restore: goes past every number that the replaced data may have given out. */
  skipAhead(): void {
    this.last = Math.max(this.last, Date.now() * 1000) + 2 * LEASE_MICROSECONDS;
    this.next();
  }

  next(): number {
    this.last = Math.max(this.last + 1, Date.now() * 1000);
    const { rollbacks } = this.db;
    if (this.last > this.lease.ceiling || rollbacks !== this.lease.rollbacks) {
      const raise = "UPDATE sequence SET ceiling = ?1 + ?2 WHERE ceiling < ?1";
      this.db.run(raise, this.last, LEASE_MICROSECONDS);
      this.lease = { ceiling: this.db.number("SELECT ceiling FROM sequence") ?? 0, rollbacks };
    }
    return this.last;
  }
}

/** An id that sorts by `sequence` and cannot be guessed: 16 hex digits of it, then `random`. */
export function orderedId(sequence: number, random: string): string {
  return sequence.toString(16).padStart(16, "0") + random;
}

/** The sequence number in an ordered id, or undefined if the text is not one. */
export function sequenceIn(id: string): number | undefined {
  return /^00[01][0-9a-f]{29,45}$/.test(id) ? Number.parseInt(id.slice(0, 16), 16) : undefined;
}
