import { type Config, parseConfig } from "./config.ts";
import type { Env } from "./env.ts";

/** What one invocation has to work with. Doors see none of it but the settings. */
export interface Platform {
  readonly env: Env;
  readonly config: Config;
  /** Lets work finish after the reply. Its failure is logged and fails nothing. */
  defer(work: Promise<unknown>): void;
}

const configs = new WeakMap<Env, Config>();

export function platformOf(env: Env, context: Pick<ExecutionContext, "waitUntil">): Platform {
  const config = configs.get(env) ?? parseConfig(env);
  configs.set(env, config);
  return {
    env,
    config,
    defer: (work) => context.waitUntil(work.catch((error) => console.error("Background work failed:", error))),
  };
}
