import { type Config, configOf } from "./config.ts";
import type { Env } from "./env.ts";
import { log } from "./log.ts";

/** What one invocation has to work with. Doors see none of it but the settings. */
export interface Platform {
  readonly env: Env;
  readonly config: Config;
  /** How many mounts the request has come through, which ends a loop of them. */
  readonly hops?: number;
  /** The project whose bucket the request is for, once that is known. Its transfers share one allowance of memory. */
  projectId?: string;
  /** Throws if the request has lost its access since it was authorised. A write calls it just before it commits. */
  confirmAccess?(): Promise<void>;
  /** Lets work finish after the reply. Its failure is logged and fails nothing. */
  defer(work: Promise<unknown>): void;
}

export const HOPS_HEADER = "x-selvedge-hops";

export function platformOf(env: Env, context: Pick<ExecutionContext, "waitUntil">, request?: Request): Platform {
  const hops = request?.headers.get(HOPS_HEADER);
  return {
    env,
    config: configOf(env),
    hops: hops && /^\d{1,3}$/.test(hops) ? Number(hops) : 0,
    defer: (work) => context.waitUntil(work.catch((error) => log.error("Background work failed", error))),
  };
}
