import { type Remote, remote } from "../../base/durable/calls.ts";
import type { Env } from "../../base/env.ts";
import type { CatalogModules } from "../../objects/catalog-modules.ts";
import type { Import } from "../../services/backup/import.ts";

export type { CatalogModules };

/** The one place that knows that a bucket has a single Catalog, and how it is named. */
export function catalogOf(env: Env, bucketId: string): Remote<CatalogModules & { import: Import }> {
  return remote(env.CATALOG, bucketId);
}
