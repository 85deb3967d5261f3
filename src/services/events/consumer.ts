import * as v from "valibot";
import { retrying } from "../../base/durable/calls.ts";
import { toServiceError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../../store/catalog/address.ts";
import { backoffMs } from "./backoff.ts";
import type { Batch, Report } from "./catalog/dispatch.ts";
import type { EventModules } from "./catalog/modules.ts";
import { eventId } from "./change.ts";
import { type DeliveryMessage, deliveryMessageSchema } from "./delivery-message.ts";
import { noSuchDestination, targetOf } from "./destinations.ts";
import { eventMessage } from "./message.ts";
import { ProjectDestinations } from "./project-destinations.ts";
import { send } from "./targets/send.ts";
import { outage } from "./targets/target.ts";

/** No request starts after this. With a webhook's 15 s, that stays within the 30 s that work may go on after a handler. */
const WORK_MS = 10_000;
/** The outbox sends a delivery message again by itself, so the queue needs few retries. */
const MAX_MESSAGE_ATTEMPTS = 3;

async function deliver(platform: Platform, arn: string, { bucket, events }: Batch, until: number): Promise<Report> {
  const { config } = platform;
  const destinations = new ProjectDestinations(platform, bucket.projectId);
  const allFail = (error: string): Report => {
    destinations.forget(arn);
    return { delivered: [], failed: events.map(({ id }) => ({ id, ...outage(error) })) };
  };
  try {
    const destination = await destinations.cached(arn);
    if (!destination) return allFail(noSuchDestination(arn));
    const style = { spelling: destination.spelling, region: config.REGION };
    const messages = events.map((event) => ({
      number: event.id,
      id: eventId(bucket.id, event.id),
      body: eventMessage(event, bucket, style),
    }));
    const report: Report = { delivered: [], failed: [] };
    for (const { message, failure } of await send(platform, targetOf(config, destination), messages, until)) {
      if (failure) report.failed.push({ id: message.number, ...failure });
      else report.delivered.push(message.number);
    }
    // The destination's owner may have fixed it.
    if (report.failed.length > 0) destinations.forget(arn);
    return report;
  } catch (error) {
    return allFail(toServiceError(error).message);
  }
}

/** Delivers one batch after another, until the outbox has no more or the time is up. */
async function work(platform: Platform, { bucketId, destination }: DeliveryMessage, first: Batch): Promise<void> {
  const { dispatch } = catalogOf<EventModules>(platform.env, bucketId);
  const until = Date.now() + WORK_MS;
  for (let batch: Batch | undefined = first; batch; ) {
    const { id }: Batch = batch;
    const report: Report = await deliver(platform, destination, batch, until);
    batch = await retrying(() => dispatch.finish(destination, id, report, Date.now() < until));
  }
}

/**
 * Answers the outboxes' delivery messages. It waits for no destination, because the queue holds back its next batch until this
 * returns. That needs the compatibility flag `queue_consumer_no_wait_for_wait_until`.
 */
export async function consumeEvents(batch: MessageBatch, platform: Platform): Promise<void> {
  const answer = async (message: Message): Promise<void> => {
    try {
      const delivery = v.parse(deliveryMessageSchema, message.body);
      const batch = await catalogOf<EventModules>(platform.env, delivery.bucketId).dispatch.begin(delivery.destination);
      if (batch) platform.defer(work(platform, delivery, batch));
    } catch (error) {
      log.error("A message of the event queue could not be answered", error);
      const delaySeconds = backoffMs(platform.config, message.attempts) / 1000;
      if (message.attempts < MAX_MESSAGE_ATTEMPTS) message.retry({ delaySeconds });
    }
  };
  await Promise.all(batch.messages.map(answer));
}
