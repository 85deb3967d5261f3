import { toServiceError } from "../../../base/errors.ts";
import type { Platform } from "../../../base/platform.ts";
import { publish } from "./pubsub.ts";
import { sendToQueue } from "./queue.ts";
import { type Failure, type Message, outage, type Sent, type Target } from "./target.ts";
import { postToWebhook } from "./webhook.ts";

/** An invocation has six connections. A seventh request would use up its time waiting for one. */
export const CONNECTIONS = 6;

export interface Outcome<Item> {
  message: Item;
  failure?: Failure;
}

/**
 * Sends messages, and gives an outcome for each one that was tried. It starts no request after `until`, and a
 * connection that meets an outage is not used again. A webhook that asks for a pause, or for no more, stops them all.
 */
export async function send<Item extends Message>(
  { env, config }: Platform,
  target: Target,
  messages: Item[],
  until = Number.POSITIVE_INFINITY,
): Promise<Outcome<Item>[]> {
  const outcomes: Outcome<Item>[] = [];
  const attempt = async (batch: Item[], request: Sent): Sent => {
    const failure = await request.catch((error) => outage(toServiceError(error).message));
    outcomes.push(...batch.map((message) => ({ message, failure })));
    return failure;
  };
  if (target.type === "pubsub") await attempt(messages, publish(config, target, messages));
  else if (target.type === "queue") await attempt(messages, sendToQueue(env, target, messages));
  else {
    const waiting = [...messages];
    const connection = async (): Promise<void> => {
      for (let message = waiting.shift(); message; message = waiting.shift()) {
        const failure = await attempt([message], postToWebhook(config, target, message));
        if (failure?.gone || (failure?.outage && failure.retryAfterMs)) waiting.length = 0;
        if (failure?.outage || Date.now() >= until) return;
      }
    };
    await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  }
  return outcomes;
}
