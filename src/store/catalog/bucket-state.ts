import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import type { Database } from "../../base/durable/database.ts";
import { noSuchBucket } from "../objects.ts";
import type { BucketSettings, CachedSettings } from "../settings.ts";

interface Stored extends BucketSettings {
  record?: BucketRecord;
  closedAt?: number;
}

/** Which bucket this is, whether it still exists, and its settings. All are read from memory. */
export class BucketState {
  /** Hears of each change of settings. */
  onChange: (() => void) | undefined;
  private stored: Stored;

  constructor(private readonly db: Database) {
    db.migrate("bucket", ["CREATE TABLE bucket (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID"]);
    const rows = db.all<{ name: string; value: string }>("SELECT * FROM bucket");
    this.stored = Object.fromEntries(rows.map(({ name, value }) => [name, JSON.parse(value)]));
  }

  /** Known from `create` on, and after the bucket is deleted too. */
  get record(): BucketRecord {
    if (!this.stored.record) throw noSuchBucket("");
    return this.stored.record;
  }

  get settings(): Readonly<BucketSettings> {
    return this.stored;
  }

  get isOpen(): boolean {
    return this.stored.record !== undefined && this.stored.closedAt === undefined;
  }

  /** False before `create`, and in a Catalog that has been erased or lost. */
  get isKnown(): boolean {
    return this.stored.record !== undefined;
  }

  /** When the bucket was deleted. */
  get closedAt(): number | undefined {
    return this.stored.closedAt;
  }

  wasClosed(): boolean {
    return this.closedAt !== undefined;
  }

  checkOpen(): void {
    if (!this.isOpen) throw noSuchBucket(this.record.name);
  }

  create(record: BucketRecord, settings: BucketSettings): void {
    if (!this.stored.record) this.save({ ...settings, record });
  }

  /** What an isolate caches, or undefined once the bucket is deleted. */
  describe(): CachedSettings | undefined {
    const { record, closedAt, lifecycle, tags, ...cached } = this.stored;
    return this.isOpen ? cached : undefined;
  }

  /** Stores each value given; undefined removes one. Memory changes too, so this must be a transaction's last step. */
  save(changes: Stored): void {
    for (const [name, value] of Object.entries(changes)) {
      if (value === undefined) this.db.run("DELETE FROM bucket WHERE name = ?", name);
      else this.db.run("INSERT OR REPLACE INTO bucket VALUES (?, ?)", name, JSON.stringify(value));
    }
    this.onChange?.();
    this.stored = { ...this.stored, ...changes };
  }
}
