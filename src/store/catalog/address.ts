import type { Import } from "../../backup/import.ts";
import { type Remote, remote } from "../../durable/calls.ts";
import type { Env } from "../../env.ts";
import type { CatalogModules } from "./modules.ts";

export type { CatalogModules };

/** The one place that knows that a bucket has a single Catalog, and how it is named. */
export function catalogOf(env: Env, bucketId: string): Remote<CatalogModules & { import: Import }> {
  return remote(env.CATALOG, bucketId);
}
