import { ServiceError } from "../errors.ts";

type Bound = SqlStorageValue | Uint8Array | undefined;

/** A statement takes 10 to 30 µs. */
const STATEMENTS_A_STRETCH = 1500;
/** A bound value has at most 2 MB. */
const ROWS_A_JSON_ARRAY = 5000;

/** A Durable Object's SQLite, with a format version for each module that keeps tables in it. */
export class Database {
  /** How many transactions have rolled back. What a module remembers of its rows may be untrue after one. */
  rollbacks = 0;
  private statements = 0;

  constructor(private readonly storage: DurableObjectStorage) {
    this.run("CREATE TABLE IF NOT EXISTS formats (module TEXT PRIMARY KEY, version INTEGER NOT NULL) WITHOUT ROWID");
  }

  /**
   * Brings a module's tables up to date. `steps[n]` leads from version n to n + 1, so a step that has been
   * released is never edited: a change is a new step.
   */
  migrate(module: string, steps: readonly string[]): void {
    const version = this.one<{ version: number }>("SELECT version FROM formats WHERE module = ?", module)?.version ?? 0;
    if (version > steps.length) {
      throw new ServiceError("Misconfigured", `The stored ${module} data comes from a newer release. Deploy that one.`);
    }
    if (version === steps.length) return;
    this.transaction(() => {
      for (const step of steps.slice(version)) this.run(step);
      this.run("INSERT OR REPLACE INTO formats VALUES (?, ?)", module, steps.length);
    });
  }

  all<Row extends Record<string, SqlStorageValue>>(query: string, ...bound: Bound[]): Row[] {
    this.statements++;
    return this.storage.sql.exec<Row>(query, ...bound.map((value) => value ?? null)).toArray();
  }

  one<Row extends Record<string, SqlStorageValue>>(query: string, ...bound: Bound[]): Row | undefined {
    return this.all<Row>(query, ...bound)[0];
  }

  /** The first column of the first row, for a count, a minimum or a sum. */
  number(query: string, ...bound: Bound[]): number | undefined {
    const [value] = Object.values(this.one(query, ...bound) ?? {});
    return typeof value === "number" ? value : undefined;
  }

  exists(query: string, ...bound: Bound[]): boolean {
    return this.one(query, ...bound) !== undefined;
  }

  run(query: string, ...bound: Bound[]): void {
    this.all(query, ...bound);
  }

  /**
   * Runs a query for thousands of small rows at a time, several times faster than once for each. It reads them from
   * `json_each(?1)`, and `bound` starts at `?2`.
   */
  forRows<Row extends Record<string, SqlStorageValue>>(
    query: string,
    rows: readonly unknown[],
    ...bound: Bound[]
  ): Row[] {
    const results: Row[] = [];
    for (let at = 0; at < rows.length; at += ROWS_A_JSON_ARRAY) {
      results.push(...this.all<Row>(query, JSON.stringify(rows.slice(at, at + ROWS_A_JSON_ARRAY)), ...bound));
    }
    return results;
  }

  /**
   * Gives a function that says when the work since this call has held the thread long enough, and should stop or pause.
   * It counts statements, because one delete may run ten or hundreds, and the clock stands still while code computes.
   */
  startStretch(): () => boolean {
    const end = this.statements + STATEMENTS_A_STRETCH;
    return () => this.statements >= end;
  }

  /** Rolls back if `work` throws. Transactions nest. */
  transaction<T>(work: () => T): T {
    try {
      return this.storage.transactionSync(work);
    } catch (error) {
      this.rollbacks++;
      throw error;
    }
  }

  get sizeBytes(): number {
    return this.storage.sql.databaseSize;
  }
}
