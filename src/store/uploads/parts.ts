import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import { tooManySegments } from "../native/piece-writer.ts";
import { MAX_SEGMENTS, type NewSegment } from "../native/pieces.ts";
import type { Part } from "./upload.ts";

type SegmentRow = { piece: string; size: number; md5: string; storedAt: number };
const SEGMENT = "piece, size, md5, stored_at AS storedAt";

/** The part that a call completed, if it did, and the segments of the one that it replaced. */
export interface Progress {
  counted?: Part;
  replaced: NewSegment[];
}

/**
 * One upload's parts. Each sending of a part is an attempt of its own, so two at once never mix. An attempt's last
 * report waits until all its segments have been reported; then the part is counted, and the last to be counted wins.
 */
export class Parts {
  private segmentCount: number;

  constructor(private readonly db: Database) {
    db.migrate("parts", [
      `CREATE TABLE segments (
         attempt TEXT, position INTEGER, piece TEXT NOT NULL, size INTEGER NOT NULL, md5 TEXT NOT NULL,
         stored_at INTEGER NOT NULL, PRIMARY KEY (attempt, position)
       ) WITHOUT ROWID;
       CREATE TABLE endings (attempt TEXT PRIMARY KEY, segments INTEGER NOT NULL, part TEXT NOT NULL) WITHOUT ROWID;
       CREATE TABLE parts (number INTEGER PRIMARY KEY, attempt TEXT NOT NULL, part TEXT NOT NULL)`,
    ]);
    this.segmentCount = db.number("SELECT COUNT(*) FROM segments") ?? 0;
  }

  addSegment(attempt: string, segment: NewSegment, index: number): Progress {
    return this.db.transaction(() => {
      this.insert(attempt, segment, index);
      const held = this.db.one<{ segments: number; part: string }>("SELECT * FROM endings WHERE attempt = ?", attempt);
      const progress = held && this.countIfWhole(attempt, JSON.parse(held.part), held.segments);
      if (progress) this.db.run("DELETE FROM endings WHERE attempt = ?", attempt);
      return progress ?? { replaced: [] };
    });
  }

  finish(attempt: string, part: Omit<Part, "modified">, last?: { segment: NewSegment; index: number }): Progress {
    return this.db.transaction(() => {
      if (last) this.insert(attempt, last.segment, last.index);
      const segments = last ? last.index + 1 : 0;
      const progress = this.countIfWhole(attempt, part, segments);
      if (!progress) this.db.run("INSERT INTO endings VALUES (?, ?, ?)", attempt, segments, JSON.stringify(part));
      return progress ?? { replaced: [] };
    });
  }

  list(after: number, limit: number): Part[] {
    const rows = this.db.all<{ part: string }>(
      "SELECT part FROM parts WHERE number > ? ORDER BY number LIMIT ?",
      after,
      limit,
    );
    return rows.map(({ part }) => JSON.parse(part));
  }

  /** The segments of these parts, in order. */
  segmentsOf(parts: readonly Part[]): NewSegment[] {
    const wanted = new Set(parts.map(({ number }) => number));
    const rows = this.db.all<SegmentRow & { number: number }>(
      `SELECT number, ${SEGMENT} FROM parts CROSS JOIN segments USING (attempt) ORDER BY number, position`,
    );
    return rows.flatMap(({ number, ...segment }) => (wanted.has(number) ? [segment] : []));
  }

  /** Every segment that any attempt has sent, counted or not. */
  allSegments(): NewSegment[] {
    return this.db.all<SegmentRow>(`SELECT ${SEGMENT} FROM segments`);
  }

  private insert(attempt: string, { piece, size, md5, storedAt }: NewSegment, index: number): void {
    if (this.segmentCount >= MAX_SEGMENTS) throw tooManySegments();
    this.db.run("INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?)", attempt, index, piece, size, md5, storedAt);
    this.segmentCount++;
  }

  private countIfWhole(attempt: string, verified: Omit<Part, "modified">, segments: number): Progress | undefined {
    const sent = this.db.one<{ count: number; end: number; bytes: number }>(
      "SELECT COUNT(*) AS count, IFNULL(MAX(position) + 1, 0) AS end, TOTAL(size) AS bytes FROM segments WHERE attempt = ?",
      attempt,
    );
    if (sent?.end !== segments) throw brokenPart("a segment lies past the one that was called the last");
    if (sent.count < segments) return undefined;
    if (verified.originEtag === undefined && sent.bytes !== (verified.storedSize ?? verified.size)) {
      throw brokenPart("its segments do not add up to its size");
    }
    const counted = { ...verified, modified: Date.now() };
    const replaced = this.db.all<SegmentRow>(
      `DELETE FROM segments WHERE attempt = (SELECT attempt FROM parts WHERE number = ?) RETURNING ${SEGMENT}`,
      counted.number,
    );
    this.segmentCount -= replaced.length;
    this.db.run("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", counted.number, attempt, JSON.stringify(counted));
    return { counted, replaced };
  }
}

function brokenPart(fault: string): ServiceError {
  return new ServiceError("InternalError", `The part was not stored: ${fault}. Please send it again.`);
}
