import { setTimeout as sleep } from "node:timers/promises";
import { CliError, EXIT } from "../failure.ts";
import { interruption } from "../interrupt.ts";
import { causeOf, type Operator } from "../serve/first-project.ts";
import type { Choices } from "./choices.ts";

/** A new custom domain needs a certificate first. */
const PATIENCE_MS = 180_000;
const TRY_MS = 10_000;
const PAUSE_MS = 2000;

/** Where the Worker's API is. `targets` are the addresses that wrangler reports. */
export function endpointOf({ endpoint, s3Hosts: [host] }: Choices, targets: string[]): string {
  const found = endpoint ?? (host ? `https://${host}` : targets.find((each) => /^https:\S+\.workers\.dev$/.test(each)));
  if (found) return found;
  throw new CliError("The Worker is deployed, but wrangler reported no address. Run this again with --endpoint.");
}

async function faultOf({ endpoint, adminToken }: Operator): Promise<string | undefined> {
  const signal = AbortSignal.any([interruption(), AbortSignal.timeout(TRY_MS)]);
  try {
    const headers = { authorization: `Bearer ${adminToken}` };
    const response = await fetch(`${endpoint}/v1/projects`, { headers, signal, redirect: "manual" });
    if (response.ok) return void (await response.body?.cancel());
    const isRefused = response.status === 401;
    return isRefused ? "it refuses the admin token, which --new-admin-token replaces." : await causeOf(response);
  } catch (error) {
    interruption().throwIfAborted();
    return `${error instanceof Error && error.cause instanceof Error ? error.cause.message : error}.`;
  }
}

/** Waits until the Worker accepts the admin token, since a new version and its secrets take a while to spread. */
export async function waitUntilLive(operator: Operator, patienceMs = PATIENCE_MS): Promise<void> {
  const deadline = Date.now() + patienceMs;
  for (let fault = await faultOf(operator); fault; fault = await faultOf(operator)) {
    if (Date.now() >= deadline) {
      const advice = "A new domain can take longer than this. Run this again later: it carries on.";
      const message = `The Worker is deployed, but ${operator.endpoint} is not ready: ${fault}\n${advice}`;
      throw new CliError(message, EXIT.unreachable);
    }
    await sleep(PAUSE_MS, undefined, { signal: interruption() });
  }
}
