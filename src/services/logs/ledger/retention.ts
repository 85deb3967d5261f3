import type { Tenant } from "../settings.ts";
import type { Archive } from "./archive.ts";
import type { Intake } from "./intake.ts";
import type { Setup } from "./setup.ts";
import type { Usage } from "./usage.ts";

/** Deletes what has been kept long enough. The target bucket's copies are its owner's, and are left alone. */
export class Retention {
  constructor(
    private readonly setup: Setup,
    private readonly archive: Archive,
    private readonly usage: Usage,
    private readonly intake: Intake,
  ) {}

  /** One bounded step towards keeping nothing from before the days given. Says whether it has got there. */
  async expire(tenant: Tenant, keepFrom: { records: string; usage: string }): Promise<boolean> {
    // A restored Registry lists tenants whose Ledgers were lost, and whose files may have outlived them.
    await this.setup.adopt(tenant);
    const done = [
      this.intake.forgetOld(),
      this.usage.expire(keepFrom.usage),
      await this.archive.expire(keepFrom.records),
    ];
    return done.every(Boolean);
  }
}
