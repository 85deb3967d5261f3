import { retrying } from "../../base/durable/calls.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { registryOf } from "./address.ts";

/**
 * Throws unless the Registry has this Worker's newest sealing key. A running Durable Object can keep its old secrets for
 * five minutes after a deployment, and would seal a new root grant with the very key that was replaced after a leak.
 */
export async function checkRegistryHasSealingKey({ env, config }: Pick<Platform, "env" | "config">): Promise<void> {
  const newest = Math.max(...config.sealingKeys.keys());
  if (newest === 1 || (await retrying(() => registryOf(env).grants.newestSealingKey())) >= newest) return;
  const message = `Storage does not have SEALING_KEY_${newest} yet. That can take five minutes after a deployment.`;
  throw new ServiceError("ServiceUnavailable", `${message} Nothing was changed; try again.`, {
    headers: { "retry-after": "10" },
  });
}
