import { compareKeys, endOfPrefix, folderOf } from "../key-order.ts";
import type { Listing, ListQuery } from "../store.ts";

/** A place in a table that is ordered by key and then by rank. */
export interface Position {
  key: string;
  rank: number;
}

interface Table<Row, Entry> {
  /** With `inFolders`, the last read met a folder, and the table may leave out all but the first row of each. */
  after(position: Position, limit: number, inFolders: boolean): Row[];
  entry(row: Row): Entry;
  id?(row: Row): string;
}

export const BEFORE_KEY = Number.MIN_SAFE_INTEGER;
export const AFTER_KEY = Number.MAX_SAFE_INTEGER;
const FIRST_BATCH = 8;

function pastFolder(folder: string): Position | undefined {
  const key = endOfPrefix(folder);
  return key === undefined ? undefined : { key, rank: BEFORE_KEY };
}

function startOf({ prefix, delimiter, after }: ListQuery, afterRank: number): Position | undefined {
  if (!after || compareKeys(after, prefix) < 0) return { key: prefix, rank: BEFORE_KEY };
  const folder = folderOf(after, prefix, delimiter);
  return folder === undefined ? { key: after, rank: afterRank } : pastFolder(folder);
}

/**
 * One page of a listing. It seeks past each folder, and sizes each read by how much of the last was of use, so a
 * page reads a few rows for each entry whatever the folders hold.
 */
export function walk<Row extends Position, Entry>(
  query: ListQuery,
  table: Table<Row, Entry>,
  afterRank = AFTER_KEY,
): Listing<Entry> {
  const { prefix, delimiter, limit } = query;
  const page: Listing<Entry> = { entries: [], folders: [] };
  const taken = (): number => page.entries.length + page.folders.length;
  let last: Listing<Entry>["next"];
  let position = limit > 0 ? startOf(query, afterRank) : undefined;
  let inFolders = false;
  for (let batch = delimiter ? FIRST_BATCH : limit + 1; position; ) {
    const before = taken();
    const wanted = Math.min(batch, limit + 1 - before);
    const rows = table.after(position, wanted, inFolders);
    inFolders = false;
    for (const row of rows) {
      if (!row.key.startsWith(prefix)) return page;
      const folder = folderOf(row.key, prefix, delimiter);
      inFolders ||= folder !== undefined;
      if (folder !== undefined && folder === page.folders.at(-1)) continue;
      if (taken() === limit) return { ...page, next: last };
      if (folder === undefined) page.entries.push(table.entry(row));
      else page.folders.push(folder);
      last = folder === undefined ? { after: row.key, id: table.id?.(row) } : { after: folder };
      position = folder === undefined ? row : pastFolder(folder);
    }
    if (rows.length < wanted) break;
    batch = 2 * (taken() - before);
  }
  return page;
}
