import { type Remote, remote } from "../../base/durable/calls.ts";
import type { Env } from "../../base/env.ts";
import type { RegistryModules } from "../../objects/registry.ts";
import type { Import } from "../../services/backup/import.ts";

export type { RegistryModules };

export function registryOf(env: Env): Remote<RegistryModules & { import: Import }> {
  return remote(env.REGISTRY, "registry");
}
