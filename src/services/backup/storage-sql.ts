import type { Sql } from "../../protocol/backup/tables.ts";

export function sqlOf(storage: DurableObjectStorage): Sql {
  return (query, ...bound) =>
    Array.from(storage.sql.exec(query, ...bound).raw(), (row) =>
      row.map((value) => (value instanceof ArrayBuffer ? new Uint8Array(value) : value)),
    );
}
