import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import { BucketHints } from "./bucket-hints.ts";

const MAX_BUCKETS_A_PROJECT = 10_000;

/** What never changes about a bucket. */
export type BucketRecord = {
  /** Random, and so never that of an earlier bucket with the same name. */
  id: string;
  name: string;
  projectId: string;
  kind: "native" | "origin";
  createdAt: number;
};

/** `location` is null for a bucket that was created without one, and absent if it is not known. */
export type LocatedBucket = BucketRecord & { location?: string | null };

export interface BucketQuery {
  prefix?: string;
  after?: string;
  limit: number;
  /** Only these, for a grant that sees only these. */
  names?: string[];
  kind?: BucketRecord["kind"];
  withLocations?: boolean;
}

const COLUMNS = "id, name, project AS projectId, kind, created_at AS createdAt";

/** Which bucket has each name. A deleted bucket's row stays until the collector has finished with it. */
export class BucketNames {
  private readonly hints: BucketHints;

  constructor(private readonly db: Database) {
    this.hints = new BucketHints(db);
    db.migrate("buckets", [
      `CREATE TABLE buckets (
         id TEXT PRIMARY KEY, name TEXT NOT NULL, project TEXT NOT NULL, kind TEXT NOT NULL,
         created_at INTEGER NOT NULL, deleted_at INTEGER
       ) WITHOUT ROWID;
       CREATE UNIQUE INDEX buckets_by_name ON buckets (name) WHERE deleted_at IS NULL;
       CREATE INDEX buckets_by_project ON buckets (project, name) WHERE deleted_at IS NULL`,
      "CREATE INDEX deleted_buckets_by_name ON buckets (project, name) WHERE deleted_at IS NOT NULL",
    ]);
  }

  find(name: string, withHint = false): (BucketRecord & { hint?: string }) | undefined {
    const record = this.db.one<BucketRecord>(
      `SELECT ${COLUMNS} FROM buckets WHERE name = ? AND deleted_at IS NULL`,
      name,
    );
    return record && withHint ? { ...record, hint: this.hints.get(record.id) } : record;
  }

  setHint({ id, name }: BucketRecord, settings: string | undefined): void {
    if (this.find(name)?.id === id) this.hints.set(id, settings);
  }

  /** Gives `bucket` its name if that is free. Returns whichever bucket has the name afterwards. */
  claim(bucket: BucketRecord, hint?: string): BucketRecord {
    const { id, name, projectId, kind, createdAt } = bucket;
    const holder = this.find(name);
    if (holder) return holder;
    const count = this.db.number("SELECT COUNT(*) FROM buckets WHERE project = ? AND deleted_at IS NULL", projectId);
    if ((count ?? 0) >= MAX_BUCKETS_A_PROJECT) {
      throw new ServiceError("TooManyBuckets", `A project has at most ${MAX_BUCKETS_A_PROJECT} buckets.`);
    }
    this.db.run("INSERT INTO buckets VALUES (?, ?, ?, ?, ?, NULL)", id, name, projectId, kind, createdAt);
    this.hints.set(id, hint);
    return bucket;
  }

  release(id: string): void {
    this.hints.set(id, undefined);
    this.db.run("UPDATE buckets SET deleted_at = ? WHERE id = ? AND deleted_at IS NULL", Date.now(), id);
  }

  /** A project's buckets, in order of name. */
  list(
    projectId: string,
    { prefix = "", after = "", limit, names, kind, withLocations }: BucketQuery,
  ): LocatedBucket[] {
    const records = this.db.all<BucketRecord>(
      `SELECT ${COLUMNS} FROM buckets
       WHERE project = ?1 AND deleted_at IS NULL AND name > ?2 AND name >= ?3 AND name < ?3 || '~'
         AND (?4 IS NULL OR name IN (SELECT value FROM json_each(?4))) AND (?5 IS NULL OR kind = ?5)
       ORDER BY name LIMIT ?6`,
      projectId,
      after,
      prefix,
      names && JSON.stringify(names),
      kind,
      limit,
    );
    return withLocations ? records.map((record) => ({ ...record, location: this.hints.location(record.id) })) : records;
  }

  /** A project's deleted buckets that had this name, the latest first. */
  deleted(projectId: string, name: string, limit: number): BucketRecord[] {
    const query = `SELECT ${COLUMNS} FROM buckets WHERE project = ? AND name = ? AND deleted_at IS NOT NULL`;
    return this.db.all<BucketRecord>(`${query} ORDER BY deleted_at DESC LIMIT ?`, projectId, name, limit);
  }

  /** Every bucket of the deployment, deleted ones too, in order of id. */
  everyBucket(afterId: string, limit: number): (BucketRecord & { deletedAt: number | null })[] {
    return this.db.all<BucketRecord & { deletedAt: number | null }>(
      `SELECT ${COLUMNS}, deleted_at AS deletedAt FROM buckets WHERE id > ? ORDER BY id LIMIT ?`,
      afterId,
      limit,
    );
  }

  /** Drops the row of a deleted bucket of which nothing is left. */
  forget(id: string): void {
    this.db.run("DELETE FROM buckets WHERE id = ? AND deleted_at IS NOT NULL", id);
  }
}
