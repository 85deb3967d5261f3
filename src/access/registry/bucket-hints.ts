import type { Database } from "../../base/durable/database.ts";

export const MAX_HINT_LENGTH = 32 * 1024;

/**
 * A copy of each bucket's settings, as JSON. It lets a request in a cold data centre start its work while the Catalog,
 * which has the true settings, is still being asked. It may be missing or out of date.
 */
export class BucketHints {
  constructor(private readonly db: Database) {
    db.migrate("bucket-hints", ["CREATE TABLE bucket_hints (id TEXT PRIMARY KEY, settings TEXT NOT NULL)"]);
  }

  get(bucketId: string): string | undefined {
    return this.db.one<{ settings: string }>("SELECT settings FROM bucket_hints WHERE id = ?", bucketId)?.settings;
  }

  /** A bucket's location never changes, so any hint has the true one. Null if it has none; undefined without a hint. */
  location(bucketId: string): string | null | undefined {
    const query = "SELECT json_extract(settings, '$.location') AS location FROM bucket_hints WHERE id = ?";
    return this.db.one<{ location: string | null }>(query, bucketId)?.location;
  }

  /** Undefined removes the hint. */
  set(bucketId: string, settings: string | undefined): void {
    if (settings === undefined) this.db.run("DELETE FROM bucket_hints WHERE id = ?", bucketId);
    else this.db.run("INSERT OR REPLACE INTO bucket_hints VALUES (?, ?)", bucketId, settings);
  }
}
