import { setTimeout as sleep } from "node:timers/promises";
import { Client, SelvedgeError } from "../../client/index.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import type { Operator } from "../../local/first-project.ts";
import { interruption } from "../interrupt.ts";
import type { Choices } from "./choices.ts";

/** A new custom domain needs a certificate first. */
const MAX_WAIT_MS = 180_000;
const TRY_MS = 10_000;
const PAUSE_MS = 2000;

/** Where the Worker's API is. `targets` are the addresses that wrangler reports. */
export function endpointOf({ endpoint, s3Hosts: [host] }: Choices, targets: string[]): string {
  const found = endpoint ?? (host ? `https://${host}` : targets.find((each) => /^https:\S+\.workers\.dev$/.test(each)));
  if (found) return found;
  throw new CliError("The Worker is deployed, but wrangler reported no address. Run this again with --endpoint.");
}

async function faultOf(operator: Operator): Promise<string | undefined> {
  const client = new Client({ ...operator, retry: { attempts: 1 }, timeoutMs: TRY_MS });
  try {
    await client.listProjects({ signal: interruption() }).next();
    return undefined;
  } catch (error) {
    if (!(error instanceof SelvedgeError)) throw error;
    return error.status === 401 ? "It refuses the admin token, which --new-admin-token replaces." : error.message;
  }
}

/** Waits until the Worker accepts the admin token, since a new version and its secrets take a while to spread. */
export async function waitUntilLive(operator: Operator, maxWaitMs = MAX_WAIT_MS): Promise<void> {
  const deadline = Date.now() + maxWaitMs;
  for (let fault = await faultOf(operator); fault; fault = await faultOf(operator)) {
    if (Date.now() >= deadline) {
      const advice = "A new domain can take longer than this. Run this again later: it carries on.";
      const message = `The Worker is deployed, but ${operator.endpoint} is not ready. ${fault}\n${advice}`;
      throw new CliError(message, EXIT.unreachable);
    }
    await sleep(PAUSE_MS, undefined, { signal: interruption() });
  }
}
