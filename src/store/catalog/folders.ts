import { LRUCache } from "lru-cache";
import type { Database } from "../../base/durable/database.ts";
import { endOfPrefix } from "../key-order.ts";
import type { FolderAnswer, FolderQuery, LocatedObject } from "../store.ts";
import { isPresent, locationOf, type Reads } from "./reads.ts";
import type { Sequence } from "./sequence.ts";
import { SUMMARY, type VersionRow } from "./version-row.ts";
import type { Versions } from "./versions.ts";

/** A larger index would take a cold data centre longer to fetch than the round trip that it saves. */
export const MAX_INDEXED_OBJECTS = 2000;
const MAX_INDEX_LENGTH = 1024 * 1024;
/** What an entry takes besides its key and its details. */
const ENTRY_LENGTH = 400;
const MAX_KEPT = 64;

// No UTF-8 has the byte FF, so it sorts after every key.
const IN_FOLDER = "FROM objects WHERE visible = 1 AND key >= ?1 AND key < IFNULL(?2, CAST(x'FF' AS TEXT)) ORDER BY key";
const MEASURE = `SELECT COUNT(*) AS count, TOTAL(size) AS length
  FROM (SELECT length(key) + length(details) + ${ENTRY_LENGTH} AS size ${IN_FOLDER} LIMIT ${MAX_INDEXED_OBJECTS + 1})`;
const INDEX = `SELECT ${SUMMARY}, expires_at, replaced_at, content, details, NULL AS inline,
  (SELECT json_object('offset', offset, 'piece', piece, 'size', size, 'md5', md5)
    FROM segments WHERE content = objects.content AND offset = 0) AS segment
  ${IN_FOLDER}`;

/** Tells a site all that it needs of its folder in one call, and in later calls whether any of that has changed. */
export class Folders {
  /** By prefix. An entry is dropped as soon as anything under its prefix changes. `index` is absent if too large. */
  private readonly kept = new LRUCache<string, { sequence: number; index?: string }>({
    max: MAX_KEPT,
    maxSize: 2 * MAX_INDEX_LENGTH,
    sizeCalculation: ({ index = "" }, prefix) => 1 + prefix.length + index.length,
  });

  constructor(
    private readonly db: Database,
    private readonly sequence: Sequence,
    private readonly versions: Versions,
    private readonly reads: Reads,
  ) {}

  read({ prefix, keys, known }: FolderQuery): FolderAnswer {
    const sequence = this.sequence.current;
    let kept = this.kept.get(prefix);
    // The first test holds across a restart, and the second while other folders are being written to.
    const isUnchanged =
      known && (known.sequence === sequence || (kept !== undefined && kept.sequence <= known.sequence));
    if (isUnchanged && known.hasIndex) return { sequence };
    if (!kept && !isUnchanged) {
      kept = { sequence, index: this.indexOf(prefix) };
      this.kept.set(prefix, kept);
    }
    return { sequence, index: kept?.index, found: keys.flatMap((key) => this.find(key) ?? []) };
  }

  /** To be called for each change to a key, and without a key for a change that may concern them all. */
  changed(key?: string): void {
    this.sequence.next();
    if (this.kept.size === 0) return;
    for (const prefix of [...this.kept.keys()])
      if (key === undefined || key.startsWith(prefix)) this.kept.delete(prefix);
  }

  private find(key: string): LocatedObject | undefined {
    if (!isPresent(this.versions.current(key))) return undefined;
    const found = this.reads.open({ key }, { bytes: "all", encrypted: true });
    return { ...found.info, location: locationOf(found) };
  }

  private indexOf(prefix: string): string | undefined {
    const bounds = [prefix, endOfPrefix(prefix)];
    const { count = 0, length = 0 } = this.db.one<{ count: number; length: number }>(MEASURE, ...bounds) ?? {};
    if (count > MAX_INDEXED_OBJECTS || length > MAX_INDEX_LENGTH) return undefined;
    const entries = this.db.all<VersionRow & { segment: string | null }>(INDEX, ...bounds).map(
      (row): LocatedObject => ({
        ...this.reads.describe(row),
        location: row.segment === null ? undefined : { segments: [JSON.parse(row.segment)] },
      }),
    );
    return JSON.stringify(entries);
  }
}
