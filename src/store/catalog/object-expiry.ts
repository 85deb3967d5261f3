import type { AlarmTask } from "../../base/durable/alarm-tasks.ts";
import type { Database } from "../../base/durable/database.ts";
import { type Deletes, EXPIRY } from "./deletes.ts";
import type { Versions } from "./versions.ts";

/** Removes the versions whose `X-Amz-Meta-Object-Expires` has come. Such a version never has a lock. */
export class ObjectExpiry implements AlarmTask {
  constructor(
    private readonly db: Database,
    private readonly versions: Versions,
    private readonly deletes: Deletes,
  ) {}

  dueAt(): number | undefined {
    return this.versions.expiring(1)[0]?.expires_at ?? undefined;
  }

  step(now: number): void {
    // One at a time, because removing a version can move the row of the one before it.
    for (const isLongEnough = this.db.startStretch(); !isLongEnough(); ) {
      const [row] = this.versions.expiring(1);
      if (!row || (row.expires_at ?? 0) > now) return;
      this.deletes.erase(row, EXPIRY);
    }
  }
}
