import { apiDoor } from "./api/door.ts";
import type { Env } from "./env.ts";
import { toServiceError } from "./errors.ts";
import { consumeEvents } from "./events/consumer.ts";
import { Exchange } from "./exchange.ts";
import { collectOnSchedule, consumeGcSteps } from "./gc/consumer.ts";
import { type Destination, destinationOf } from "./hosts.ts";
import { requestUrl } from "./http/url.ts";
import { linkDoor } from "./links/door.ts";
import { consumeLogs, expireLogs } from "./logs/consumer.ts";
import { logged } from "./logs/logged.ts";
import { type Platform, platformOf } from "./platform.ts";
import { randomId } from "./random-id.ts";
import { s3Door } from "./s3/door.ts";
import { siteDoor } from "./sites/door.ts";

export { Collector } from "./gc/collector/collector.ts";
export { Ledger } from "./logs/ledger.ts";
export { Registry } from "./registry/registry.ts";
export { Catalog } from "./store/catalog/catalog.ts";
export { UploadTracker } from "./store/uploads/tracker.ts";

/** Each door answers its own failures, in its own form, and never throws. */
const DOORS: Record<Destination["door"], (exchange: Exchange, destination: Destination) => Promise<Response>> = {
  s3: s3Door,
  link: linkDoor,
  site: siteDoor,
  api: apiDoor,
};

/** By the end of the queue's name, whose start a deployment may choose. */
const CONSUMERS = new Map<string, (batch: MessageBatch, platform: Platform) => Promise<void>>([
  ["events", consumeEvents],
  ["logs", consumeLogs],
  ["gc", consumeGcSteps],
]);

export default {
  async fetch(request, env, context) {
    let platform: Platform;
    try {
      platform = platformOf(env, context, request);
    } catch (thrown) {
      const { message, status } = toServiceError(thrown);
      return new Response(`${message}\n`, { status, headers: { "cache-control": "no-store" } });
    }
    const url = requestUrl(request);
    const destination = destinationOf(request.method, request.headers, url, platform.config);
    const exchange = new Exchange(request, url, randomId(8).toUpperCase(), destination.door, platform);
    return logged(exchange, DOORS[destination.door](exchange, destination));
  },

  async queue(batch, env, context) {
    const consume = CONSUMERS.get(batch.queue.slice(batch.queue.lastIndexOf("-") + 1));
    if (!consume) throw new Error(`The name of the queue "${batch.queue}" must end in -events, -logs or -gc.`);
    await consume(batch, platformOf(env, context));
  },

  async scheduled(_controller, env, context) {
    const platform = platformOf(env, context);
    const outcomes = await Promise.allSettled([collectOnSchedule(platform), expireLogs(platform)]);
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  },
} satisfies ExportedHandler<Env>;
