import type { Database } from "../../../base/durable/database.ts";
import type { LogDestinations } from "../../../protocol/api/log-destinations.ts";
import type { Tenant } from "../settings.ts";

/** How far a destination has got. */
export interface Progress {
  /** The sequence number of the last record that it is done with. */
  position: number;
  sentAt?: number;
  /** The latest failure, until something is sent again. */
  failure?: { at: number; message: string; count: number };
  retryAt?: number;
}

interface Values extends Record<keyof LogDestinations, Progress> {
  tenant: Tenant;
  /** Random. It tells the numbers of this Ledger from those of a lost one that it has replaced. */
  series: string;
  destinations: LogDestinations;
  /** The sequence number of the last record that is in a file. */
  archived: number;
  /** The sequence number of the last record of the latest flush that failed. */
  failedFlush: number;
}

/** A Ledger's single values. They are read from SQLite each time, so that they roll back with a transaction. */
export class LedgerState {
  constructor(private readonly db: Database) {
    db.migrate("state", ["CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID"]);
  }

  get<Name extends keyof Values>(name: Name): Values[Name] | undefined {
    const row = this.db.one<{ value: string }>("SELECT value FROM state WHERE name = ?", name);
    return row && JSON.parse(row.value);
  }

  set<Name extends keyof Values>(name: Name, value: Values[Name]): void {
    this.db.run("INSERT OR REPLACE INTO state VALUES (?, ?)", name, JSON.stringify(value));
  }

  get tenant(): Tenant {
    const tenant = this.get("tenant");
    if (!tenant) throw new Error("This Ledger has no tenant yet.");
    return tenant;
  }

  get destinations(): LogDestinations {
    return this.get("destinations") ?? {};
  }

  get archived(): number {
    return this.get("archived") ?? 0;
  }
}
