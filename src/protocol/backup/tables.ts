// Moves any SQLite database in pages. The Durable Objects and the CLI's backup files both go through this.
import { Buffer } from "node:buffer";
import type { Change, Position, Schema, Table } from "./shapes.ts";

export type SqlValue = string | number | null | Uint8Array;

/** Runs one statement to its end, and gives its rows. */
export type Sql = (query: string, ...bound: SqlValue[]) => SqlValue[][];

const ROWS_A_READ = 100;
export const PAGE_ROWS = 5000;
/** A page ends with the row that takes it past this many bytes of JSON. */
export const PAGE_BYTES = 1_000_000;

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

const listOf = (columns: string[]): string => columns.map(quoted).join(", ");
const marksFor = (columns: string[]): string => columns.map(() => "?").join(", ");
const compareKey = ({ key }: Table, operator: string): string => `(${listOf(key)}) ${operator} (${marksFor(key)})`;

function toCells(values: SqlValue[]): Change["cells"] {
  return values.map((value) =>
    value instanceof Uint8Array ? { base64: Buffer.from(value).toString("base64") } : value,
  );
}

function fromCells(row: Change["cells"]): SqlValue[] {
  return row.map((cell) => (typeof cell === "object" && cell !== null ? Buffer.from(cell.base64, "base64") : cell));
}

function describeTable(sql: Sql, name: string, definition: string): Table {
  const info = sql(`PRAGMA table_info(${quoted(name)})`);
  const columns = info.map(([, column]) => String(column));
  const primary = info.filter((column) => column[5]).sort((a, b) => Number(a[5]) - Number(b[5]));
  if (primary.length > 0) return { name, sql: definition, columns, key: primary.map(([, column]) => String(column)) };
  // INSERT OR REPLACE gives a row a new rowid and fires no trigger for the old one, so a unique column names it better.
  const unique = sql(`PRAGMA index_list(${quoted(name)})`).find(([, , , origin]) => origin === "u");
  const key = unique ? sql(`PRAGMA index_info(${quoted(String(unique[1]))})`).map((row) => String(row[2])) : ["rowid"];
  return { name, sql: definition, columns: ["rowid", ...columns], key };
}

/** Names that begin with an underscore are the runtime's, or the backup's own. */
export function schemaOf(sql: Sql): Schema {
  const all = sql(
    `SELECT type, name, sql FROM sqlite_master
     WHERE sql IS NOT NULL AND substr(name, 1, 1) != '_' AND substr(name, 1, 7) != 'sqlite_' ORDER BY name`,
  ).map((row) => row.map(String));
  const ofType = (wanted: string): string[][] => all.filter(([type]) => type === wanted);
  const tables = ofType("table").map(([, name = "", definition = ""]) => describeTable(sql, name, definition));
  const formats = tables.some(({ name }) => name === "formats") ? sql("SELECT module, version FROM formats") : [];
  return {
    tables,
    indexes: ofType("index").map(([, , definition = ""]) => definition),
    triggers: ofType("trigger").map(([, , definition = ""]) => definition),
    formats: Object.fromEntries(formats),
  };
}

/** The triggers come later, once the rows are in, or they would act on each a second time. */
export function createTables(sql: Sql, { tables, indexes }: Schema): void {
  for (const definition of [...tables.map((table) => table.sql), ...indexes]) sql(definition);
}

export function createTriggers(sql: Sql, { triggers }: Schema): void {
  for (const definition of triggers) sql(definition);
}

/** The rows after `from`, table by table in order of key. */
export function readPage(sql: Sql, { tables }: Schema, from: Position): { changes: Change[]; next?: Position } {
  const changes: Change[] = [];
  let bytes = 0;
  let { table: index, after } = from;
  for (let table = tables[index]; table; table = tables[index]) {
    const { name, columns, key } = table;
    const rows = sql(
      `SELECT ${listOf(columns)} FROM ${quoted(name)} ${after ? `WHERE ${compareKey(table, ">")}` : ""}
       ORDER BY ${listOf(key)} LIMIT ${ROWS_A_READ}`,
      ...fromCells(after ?? []),
    );
    for (const row of rows.map(toCells)) {
      changes.push({ table: index, cells: row });
      after = key.map((column) => row[columns.indexOf(column)] ?? null);
      bytes += Buffer.byteLength(JSON.stringify(row));
      if (bytes >= PAGE_BYTES || changes.length === PAGE_ROWS) return { changes, next: { table: index, after } };
    }
    if (rows.length < ROWS_A_READ) [index, after] = [index + 1, undefined];
  }
  return { changes };
}

function tableAt({ tables }: Schema, index: number): Table {
  const table = tables[index];
  if (!table) throw new RangeError(`The schema has no table ${index}.`);
  return table;
}

/** The row that has this key now. Values past the key's length are ignored. */
export function readRow(sql: Sql, schema: Schema, index: number, values: SqlValue[]): Change {
  const table = tableAt(schema, index);
  const key = values.slice(0, table.key.length);
  const [row] = sql(
    `SELECT ${listOf(table.columns)} FROM ${quoted(table.name)} WHERE ${compareKey(table, "=")}`,
    ...key,
  );
  return row ? { table: index, cells: toCells(row) } : { table: index, cells: toCells(key), gone: true };
}

/** Applying a page twice does no harm. */
export function applyChanges(sql: Sql, schema: Schema, changes: readonly Change[]): void {
  for (const { table: index, cells: row, gone } of changes) {
    const table = tableAt(schema, index);
    const statement = gone
      ? `DELETE FROM ${quoted(table.name)} WHERE ${compareKey(table, "=")}`
      : `INSERT OR REPLACE INTO ${quoted(table.name)} (${listOf(table.columns)}) VALUES (${marksFor(table.columns)})`;
    sql(statement, ...fromCells(row));
  }
}
