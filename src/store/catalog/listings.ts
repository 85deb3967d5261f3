import { Buffer } from "node:buffer";
import type { Database } from "../../base/durable/database.ts";
import type { ObjectSummary, Version } from "../objects.ts";
import type { Listing, ListQuery } from "../store.ts";
import type { BucketState } from "./bucket-state.ts";
import { NULL_VERSION, SUMMARY, type SummaryRow, summaryOf } from "./version-row.ts";
import { rankOf, type Versions } from "./versions.ts";
import { AFTER_KEY, BEFORE_KEY, type Position, walk } from "./walk.ts";

// Both queries take a position's key and rank, a limit and the time.
const LISTED = "visible = 1 AND (expires_at IS NULL OR expires_at > ?4)";
const FROM_POSITION = `FROM objects WHERE ${LISTED} AND (key, rank) > (?1, ?2) ORDER BY key, rank`;
const EVERY_OBJECT = `SELECT ${SUMMARY} ${FROM_POSITION} LIMIT ?3`;

// ?5 is the prefix's length and ?6 the delimiter, in bytes, because SQLite's text functions stop at a NUL.
const DELIMITER_AT = "instr(substr(CAST(head AS BLOB), ?5 + 1), ?6)";
// No UTF-8 has the byte FF, so this sorts after all of a folder's keys and before any other.
const PAST_FOLDER = `substr(CAST(head AS BLOB), 1, ?5 + ${DELIMITER_AT} + length(?6) - 1) || x'FF'`;
/** One statement seeks past many folders, since starting a statement costs several times as much as a seek. */
const ONE_A_FOLDER = `
  WITH RECURSIVE heads(head) AS (
    SELECT (SELECT key ${FROM_POSITION} LIMIT 1)
    UNION ALL
    SELECT (SELECT key FROM objects WHERE ${LISTED} AND key > iif(${DELIMITER_AT}, ${PAST_FOLDER}, head) ORDER BY key LIMIT 1)
    FROM heads WHERE head IS NOT NULL LIMIT ?3
  )
  SELECT ${SUMMARY} FROM heads CROSS JOIN objects ON visible = 1 AND key = head ORDER BY key`;

/** Pages of a native bucket's objects and versions. */
export class Listings {
  constructor(
    private readonly db: Database,
    private readonly bucket: BucketState,
    private readonly table: Versions,
  ) {}

  objects(query: ListQuery): Listing<ObjectSummary> {
    const versioned = this.bucket.settings.versioning !== undefined;
    const rolling = [Buffer.byteLength(query.prefix), Buffer.from(query.delimiter ?? "")];
    const after = ({ key, rank }: Position, limit: number, inFolders: boolean): SummaryRow[] =>
      inFolders
        ? this.db.all(ONE_A_FOLDER, key, rank, limit, Date.now(), ...rolling)
        : this.db.all(EVERY_OBJECT, key, rank, limit, Date.now());
    return walk(query, {
      after,
      entry: (row) => summaryOf(row, versioned),
    });
  }

  versions(query: ListQuery & { afterVersionId?: string }): Listing<Version> {
    return walk(
      query,
      {
        after: (position, limit) => this.table.allAfter(position, limit),
        entry: (row) => ({ ...summaryOf(row, true), latest: row.replaced_at === null, deleteMarker: row.marker === 1 }),
        id: (row) => row.version,
      },
      this.rankAfter(query.after ?? "", query.afterVersionId),
    );
  }

  /** A null version that has gone leaves no trace of its place, so its key is listed again rather than skipped. */
  private rankAfter(key: string, versionId: string | undefined): number {
    if (!versionId) return AFTER_KEY;
    return versionId === NULL_VERSION ? (this.table.find(key, versionId)?.rank ?? BEFORE_KEY) : rankOf(versionId);
  }
}
