import type { Database } from "../../base/durable/database.ts";
import type { Checksum } from "../../base/integrity/checksum.ts";
import type { ObjectPart } from "../objects.ts";

/** Well short of a Durable Object's 10 GB. Past it, each new note pushes out the oldest. */
const FULL_BYTES = 4 * 1024 ** 3;
const PUSHED_OUT = 4;

/** A note holds only while the origin still has an object of this ETag and size under its key. */
export interface Noted {
  etag: string;
  size: number;
  checksum?: Checksum;
}

export interface Note extends Noted {
  parts?: Pick<ObjectPart, "size" | "checksum">[];
}

export interface FoundNote extends Noted {
  partsCount?: number;
  /** The part that was asked for. */
  part?: ObjectPart;
}

/**
 * In a mounted bucket's Catalog: the checksum and the parts of the last object that was written through us under each
 * key, since many origins keep neither. Without its note an object is still whole.
 */
export class OriginNotes {
  constructor(private readonly db: Database) {
    db.migrate("origin", [
      "CREATE TABLE origin_notes (key TEXT NOT NULL UNIQUE, etag TEXT NOT NULL, note TEXT NOT NULL, parts TEXT)",
    ]);
  }

  save(key: string, { etag, size, checksum, parts }: Note): void {
    if (this.db.sizeBytes >= FULL_BYTES) {
      this.db.run(
        "DELETE FROM origin_notes WHERE rowid IN (SELECT rowid FROM origin_notes ORDER BY rowid LIMIT ?)",
        PUSHED_OUT,
      );
    }
    const note = JSON.stringify({ etag, size, checksum, partsCount: parts?.length });
    this.db.run(
      "INSERT OR REPLACE INTO origin_notes VALUES (?, ?, ?, ?)",
      key,
      etag,
      note,
      parts && JSON.stringify(parts),
    );
  }

  /** For a copy that kept its source's ETag, and so its parts. Says whether there was a note. */
  copy(from: string, to: string, etag: string): boolean {
    const source = "SELECT ?, etag, note, parts FROM origin_notes WHERE key = ? AND etag = ?";
    return this.db.exists(`INSERT OR REPLACE INTO origin_notes ${source} RETURNING 1`, to, from, etag);
  }

  find(key: string, partNumber?: number): FoundNote | undefined {
    const row = this.db.one<{ note: string }>("SELECT note FROM origin_notes WHERE key = ?", key);
    const note: FoundNote | undefined = row && JSON.parse(row.note);
    return note && partNumber ? { ...note, part: this.parts(key, note.etag, partNumber - 1, 1)[0] } : note;
  }

  parts(key: string, etag: string, after: number, limit: number): ObjectPart[] {
    const row = this.db.one<{ parts: string | null }>(
      "SELECT parts FROM origin_notes WHERE key = ? AND etag = ?",
      key,
      etag,
    );
    const parts: NonNullable<Note["parts"]> = JSON.parse(row?.parts ?? "[]");
    let end = 0;
    const placed = parts.map((part, index) => {
      end += part.size;
      return { ...part, number: index + 1, offset: end - part.size };
    });
    return placed.slice(after, after + limit);
  }

  forget(keys: string[]): void {
    for (const key of keys) this.db.run("DELETE FROM origin_notes WHERE key = ?", key);
  }
}
