import { registryOf } from "../../../access/registry/address.ts";
import { retrying } from "../../../base/durable/calls.ts";
import type { Database } from "../../../base/durable/database.ts";
import type { Platform } from "../../../base/platform.ts";
import { randomId } from "../../../base/random-id.ts";
import type { LogDestinations } from "../../../protocol/api/log-destinations.ts";
import type { Tenant } from "../settings.ts";
import type { TenantModules } from "../tenants.ts";
import type { Forwarder } from "./forwarder.ts";
import type { LedgerState } from "./state.ts";

export interface LedgerStatus {
  destinations: LogDestinations;
  progress: Record<keyof LogDestinations, Forwarder["progress"]>;
}

/** Whose Ledger this is, and where its records go. */
export class Setup {
  constructor(
    private readonly platform: Platform,
    private readonly db: Database,
    private readonly state: LedgerState,
    private readonly forwarders: Record<keyof LogDestinations, Forwarder>,
    private readonly wake: () => void,
  ) {}

  /** Stores whose Ledger this is, on first use. The Registry is told first, so that retention cannot miss it. */
  async adopt({ projectId, bucket }: Tenant): Promise<void> {
    if (this.state.get("tenant")) return;
    await retrying(() => registryOf<TenantModules>(this.platform.env).tenants.add({ projectId, bucket }));
    this.state.set("tenant", { projectId, bucket });
    this.state.set("series", this.state.get("series") ?? randomId(8));
  }

  /** Replaces the destinations. One that was failing is tried again at once. */
  async configure(tenant: Tenant, destinations: LogDestinations): Promise<void> {
    await this.adopt(tenant);
    this.db.transaction(() => {
      for (const forwarder of Object.values(this.forwarders)) forwarder.restart();
      this.state.set("destinations", destinations);
    });
    this.wake();
  }

  status(): LedgerStatus {
    const { target, loki } = this.forwarders;
    return { destinations: this.state.destinations, progress: { target: target.progress, loki: loki.progress } };
  }
}
