import * as v from "valibot";
import { retrying } from "../../base/durable/calls.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { collectorOf } from "./collector/address.ts";
import type { Outcome, RunPlan, Step, StepMessage, Steps } from "./step.ts";
import { announce, expireGenerations, publishZip } from "./steps/publish.ts";
import { listBuckets, scanRange, startScan } from "./steps/scan.ts";
import { retireBucket, sweepRange } from "./steps/sweep.ts";

const RETRY_SECONDS = 2;

const stepMessage: v.GenericSchema<StepMessage> = v.object({ format: v.literal(1), step: v.number() });

const HANDLERS: { [Kind in keyof Steps]: (platform: Platform, step: Step<Kind>, run: RunPlan) => Promise<Outcome> } = {
  list: listBuckets,
  start: startScan,
  scan: scanRange,
  publish: publishZip,
  announce,
  sweep: sweepRange,
  retire: retireBucket,
  expire: expireGenerations,
};

function perform<Kind extends keyof Steps>(platform: Platform, step: Step<Kind>, run: RunPlan): Promise<Outcome> {
  return HANDLERS[step.kind](platform, step, run);
}

async function consume(id: number, platform: Platform): Promise<void> {
  const { collection } = collectorOf(platform.env);
  const claimed = await retrying(() => collection.claim(id));
  if (!claimed) return;
  try {
    const outcome = await perform(platform, claimed.step, claimed.run);
    await retrying(() => collection.report(id, outcome));
  } catch (error) {
    log.warn(`A collection's ${claimed.step.kind} step failed`, error);
    await retrying(() => collection.fail(id, error instanceof Error ? error.message : String(error)));
  }
}

export async function consumeGcSteps({ messages }: MessageBatch, platform: Platform): Promise<void> {
  for (const message of messages) {
    try {
      // A message of an unknown format can be dropped, because the Collector sends its step again.
      if (v.is(stepMessage, message.body)) await consume(message.body.step, platform);
      message.ack();
    } catch (error) {
      log.warn("The Collector could not be reached", error);
      message.retry({ delaySeconds: RETRY_SECONDS });
    }
  }
}

/** This call also sets the Collector's alarm again, in case Cloudflare has stopped retrying it. */
export function collectOnSchedule({ env }: Platform): Promise<void> {
  return retrying(() => collectorOf(env).collection.beginIfDue());
}
