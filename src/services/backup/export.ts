import { ServiceError } from "../../base/errors.ts";
import { randomId } from "../../base/random-id.ts";
import type { Change, Position, Schema, Table } from "../../protocol/backup/shapes.ts";
import { PAGE_BYTES, PAGE_ROWS, quoted, readPage, readRow, type Sql, schemaOf } from "../../protocol/backup/tables.ts";
import { sqlOf } from "./storage-sql.ts";

/** An export that is idle this long stops recording changes, so that the records cannot fill the database. */
const IDLE_SECONDS = 600;
const EVENTS = { INSERT: ["new"], UPDATE: ["old", "new"], DELETE: ["old"] };

/** A position in the tables, and after those in the notes of the rows that changed during the export. */
export type ExportCursor = Position | { note: number };

export interface ExportPage {
  changes: Change[];
  /** Absent on the last page. The copy is then the database as it was when that page was read. */
  next?: ExportCursor;
}

function noteTriggers({ name, key }: Table, index: number): string[] {
  const note = (row: string): string =>
    `INSERT INTO _backup_notes (source, ${key.map((_, at) => `key${at}`).join(", ")})
     VALUES (${index}, ${key.map((column) => `${row}.${quoted(column)}`).join(", ")});`;
  return Object.entries(EVENTS).map(
    ([event, rows]) =>
      `CREATE TRIGGER _backup_${index}_${event} AFTER ${event} ON ${quoted(name)}
       WHEN (SELECT until FROM _backup_export) > unixepoch() BEGIN ${rows.map(note).join(" ")} END`,
  );
}

/**
 * A consistent copy of a Durable Object's database, taken while it goes on serving. Triggers note the key of every row
 * that changes while the tables are paged through, and those rows are sent again until none is left.
 */
export class Export {
  private readonly sql: Sql;

  constructor(private readonly storage: DurableObjectStorage) {
    this.sql = sqlOf(storage);
  }

  /** Ends any earlier export. */
  begin(): { id: string; schema: Schema } {
    const { sql } = this;
    return this.storage.transactionSync(() => {
      this.drop();
      const id = randomId(16);
      const schema = schemaOf(sql);
      const width = Math.max(1, ...schema.tables.map(({ key }) => key.length));
      const keys = Array.from({ length: width }, (_, at) => `key${at}`);
      sql(`CREATE TABLE _backup_notes (note INTEGER PRIMARY KEY, source INTEGER NOT NULL, ${keys.join(", ")})`);
      sql("CREATE TABLE _backup_export (id TEXT NOT NULL, until INTEGER NOT NULL, schema TEXT NOT NULL)");
      sql("INSERT INTO _backup_export VALUES (?, unixepoch() + ?, ?)", id, IDLE_SECONDS, JSON.stringify(schema));
      for (const trigger of schema.tables.flatMap(noteTriggers)) sql(trigger);
      return { id, schema };
    });
  }

  /** A page can be asked for again. */
  page(id: string, cursor: ExportCursor): ExportPage {
    const schema = schemaOf(this.sql);
    const renew =
      "UPDATE _backup_export SET until = unixepoch() + ? WHERE until > unixepoch() AND schema = ? RETURNING 1";
    if (!this.isCurrent(id) || this.sql(renew, IDLE_SECONDS, JSON.stringify(schema)).length === 0) {
      const causes = "it was left idle, another backup or a restore began, or a release was deployed";
      throw new ServiceError("OperationAborted", `The export has ended: ${causes}. Run the backup again.`);
    }
    if ("note" in cursor) return this.changesAfter(schema, cursor.note);
    const { changes, next = { note: 0 } } = readPage(this.sql, schema, cursor);
    return { changes, next };
  }

  end(id: string): void {
    if (this.isCurrent(id)) this.storage.transactionSync(() => this.drop());
  }

  private changesAfter(schema: Schema, after: number): ExportPage {
    // The newest note stays, so that its number is never given out again.
    this.sql("DELETE FROM _backup_notes WHERE note < ?", after);
    const notes = this.sql("SELECT * FROM _backup_notes WHERE note > ? ORDER BY note LIMIT ?", after, PAGE_ROWS);
    const changes: Change[] = [];
    const sent = new Set<string>();
    let bytes = 0;
    for (const [index, [note, source, ...key]] of notes.entries()) {
      const name = JSON.stringify([source, key]);
      if (!sent.has(name)) {
        const change = readRow(this.sql, schema, Number(source), key);
        changes.push(change);
        sent.add(name);
        bytes += JSON.stringify(change).length;
      }
      // Larger than a page of rows, so that the copy catches up with a busy bucket.
      if (bytes >= 8 * PAGE_BYTES || index === PAGE_ROWS - 1) return { changes, next: { note: Number(note) } };
    }
    return { changes };
  }

  private isCurrent(id: string): boolean {
    const exists = this.sql("SELECT 1 FROM sqlite_master WHERE name = '_backup_export'").length > 0;
    return exists && this.sql("SELECT 1 FROM _backup_export WHERE id = ?", id).length > 0;
  }

  private drop(): void {
    const triggers = this.sql("SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB '_backup_*'");
    for (const [name] of triggers) this.sql(`DROP TRIGGER ${quoted(String(name))}`);
    this.sql("DROP TABLE IF EXISTS _backup_notes");
    this.sql("DROP TABLE IF EXISTS _backup_export");
  }
}
