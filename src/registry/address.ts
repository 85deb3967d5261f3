import { type Remote, remote } from "../durable/calls.ts";
import type { Env } from "../env.ts";
import type { RegistryModules } from "./registry.ts";

export type { RegistryModules };

export function registryOf(env: Env): Remote<RegistryModules> {
  return remote(env.REGISTRY, "registry");
}
