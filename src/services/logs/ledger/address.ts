import { type Remote, remote } from "../../../base/durable/calls.ts";
import type { Env } from "../../../base/env.ts";
import { stubsOf } from "../../../base/placement.ts";
import type { LedgerModules } from "./modules.ts";

export function ledgerOf(env: Env, tenantId: string): Remote<LedgerModules> {
  return remote(stubsOf(env, "LEDGER", tenantId));
}
