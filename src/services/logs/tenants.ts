import type { Database } from "../../base/durable/database.ts";
import type { Sql } from "../../protocol/backup/tables.ts";
import type { Tenant } from "./settings.ts";

/** Runs `replace`, which restores the Registry. Ledgers are not restored, so tenants that are newer than the backup stay listed. */
export function keepingTenants(sql: Sql, replace: () => void): void {
  sql("CREATE TABLE _kept_tenants AS SELECT project, bucket FROM log_tenants");
  replace();
  sql("INSERT OR IGNORE INTO log_tenants (project, bucket) SELECT project, bucket FROM _kept_tenants");
  sql("DROP TABLE _kept_tenants");
}

/** The Registry's list of every bucket name that has been logged, whether or not the bucket still exists. */
export class Tenants {
  constructor(private readonly db: Database) {
    db.migrate("log_tenants", [
      `CREATE TABLE log_tenants (
         project TEXT, bucket TEXT, swept TEXT NOT NULL DEFAULT '', PRIMARY KEY (project, bucket)
       ) WITHOUT ROWID;
       CREATE INDEX log_tenants_by_sweep ON log_tenants (swept)`,
    ]);
  }

  add({ projectId, bucket }: Tenant): void {
    this.db.run("INSERT OR IGNORE INTO log_tenants (project, bucket) VALUES (?, ?)", projectId, bucket);
  }

  /** A project's logged buckets from the name `first` on, in order. With `names`, only those. */
  buckets(
    projectId: string,
    { first = "", names, limit }: { first?: string; names?: string[]; limit: number },
  ): string[] {
    const rows = this.db.all<{ bucket: string }>(
      `SELECT bucket FROM log_tenants
       WHERE project = ?1 AND bucket >= ?2 AND (?3 IS NULL OR bucket IN (SELECT value FROM json_each(?3)))
       ORDER BY bucket LIMIT ?4`,
      projectId,
      first,
      names && JSON.stringify(names),
      limit,
    );
    return rows.map(({ bucket }) => bucket);
  }

  /** Tenants whose old logs were last deleted under other cut-off days than those in `mark`. */
  unswept(mark: string, limit: number): Tenant[] {
    return this.db.all<Tenant>(
      "SELECT project AS projectId, bucket FROM log_tenants WHERE swept < ?1 OR swept > ?1 LIMIT ?2",
      mark,
      limit,
    );
  }

  markSwept({ projectId, bucket }: Tenant, mark: string): void {
    this.db.run("UPDATE log_tenants SET swept = ? WHERE project = ? AND bucket = ?", mark, projectId, bucket);
  }
}

/** What the logs service keeps in the Registry. */
export interface TenantModules {
  tenants: Tenants;
}
