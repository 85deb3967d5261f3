import type { Import } from "../backup/import.ts";
import { type Remote, remote } from "../durable/calls.ts";
import type { Env } from "../env.ts";
import type { RegistryModules } from "./registry.ts";

export type { RegistryModules };

export function registryOf(env: Env): Remote<RegistryModules & { import: Import }> {
  return remote(env.REGISTRY, "registry");
}
