import type { ObjectSummary, Version } from "../objects.ts";
import type { Listing, ListQuery } from "../store.ts";
import type { BucketState } from "./bucket-state.ts";
import { NULL_VERSION, summaryOf } from "./version-row.ts";
import { rankOf, type Versions } from "./versions.ts";
import { AFTER_KEY, BEFORE_KEY, walk } from "./walk.ts";

/** Pages of a native bucket's objects and versions. */
export class Listings {
  constructor(
    private readonly bucket: BucketState,
    private readonly table: Versions,
  ) {}

  objects(query: ListQuery): Listing<ObjectSummary> {
    const versioned = this.bucket.settings.versioning !== undefined;
    return walk(query, {
      after: (position, limit) => this.table.visibleAfter(position, limit),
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
