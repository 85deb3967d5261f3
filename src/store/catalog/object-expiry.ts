import type { AlarmTask } from "../../base/durable/alarm-tasks.ts";
import { type Deletes, EXPIRY } from "./deletes.ts";
import type { Versions } from "./versions.ts";

const BATCH = 500;

/** Removes the versions whose `X-Amz-Meta-Object-Expires` has come. Such a version never has a lock. */
export class ObjectExpiry implements AlarmTask {
  constructor(
    private readonly versions: Versions,
    private readonly deletes: Deletes,
  ) {}

  dueAt(): number | undefined {
    return this.versions.expiring(1)[0]?.expires_at ?? undefined;
  }

  step(now: number): void {
    // One at a time, because removing a version can move the row of the one before it.
    for (let count = 0; count < BATCH; count++) {
      const [row] = this.versions.expiring(1);
      if (!row || (row.expires_at ?? 0) > now) return;
      this.deletes.erase(row, EXPIRY);
    }
  }
}
