import { type Remote, remote } from "../../../base/durable/calls.ts";
import type { Env } from "../../../base/env.ts";
import { stubsOf } from "../../../base/placement.ts";
import type { Collection } from "./collection.ts";
import type { Filters } from "./filters.ts";

export interface CollectorModules {
  collection: Collection;
  filters: Filters;
}

export function collectorOf(env: Env): Remote<CollectorModules> {
  return remote(stubsOf(env, "COLLECTOR", "collector"));
}
