import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import type { ReplyBody } from "../../protocol/api/route.ts";
import { BucketRules } from "../../services/events/bucket-rules.ts";
import type { EventRule } from "../../services/events/rules.ts";
import { Undelivered } from "../../services/events/undelivered.ts";
import { noSuchBucket } from "../../store/objects.ts";
import { type BucketCall, type Handler, handle, isoTime } from "./handler.ts";

async function withRules(
  { context, caller, params }: BucketCall,
  action: (rules: BucketRules) => Promise<EventRule[]>,
): Promise<ReplyBody<typeof API.listEventRules>> {
  const rules = await context.buckets.use(params.bucket, (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    return action(new BucketRules(context.platform, bucket));
  });
  return { rules: rules.map(({ form, ...rule }) => rule) };
}

/** The name means a deleted bucket if the project has no live bucket with it, or if `?deleted=true` is given. */
async function undeliveredOf(call: BucketCall & { query(): { deleted: boolean } }): Promise<Undelivered> {
  const { context, caller } = call;
  const { projectId } = caller;
  const name = call.params.bucket;
  authorise(caller, { permission: "manage", bucket: { name, projectId } });
  const { deleted } = call.query();
  const [live] = deleted ? [] : await context.buckets.list(projectId, { names: [name], limit: 1 });
  if (live) return new Undelivered(context.platform, live);
  const left = await Undelivered.ofDeleted(context.platform, projectId, name);
  if (left) return left;
  throw deleted ? new ServiceError("NotFound", `No deleted bucket named "${name}" holds events.`) : noSuchBucket(name);
}

/** A bucket's event rules, and its events that have not been delivered. */
export const eventHandlers: Handler[] = [
  handle(API.listEventRules, (call) => withRules(call, (rules) => rules.all())),

  handle(API.setEventRule, (call) => {
    const { skipTest, ...draft } = call.body();
    return withRules(call, (rules) => rules.set(draft, { skipTest }));
  }),

  handle(API.removeEventRules, (call) => {
    const { id, all } = call.query();
    if ((id === undefined) !== all) throw new ServiceError("InvalidArgument", "Give either ?id=RULE or ?all=true.");
    return withRules(call, (rules) => (id === undefined ? rules.replace([]) : rules.unset(id)));
  }),

  handle(API.getEventStatus, async (call) => {
    const { lanes, intents } = await (await undeliveredOf(call)).status();
    const backlog = lanes.map(({ destination, pending, failed, error, errorAt }) => ({
      destination,
      pending,
      failed,
      lastError: error ?? undefined,
      lastErrorAt: isoTime(errorAt ?? undefined),
    }));
    return { backlog, unconfirmed: intents };
  }),

  handle(API.listFailedEvents, async (call) => {
    const page = await (await undeliveredOf(call)).list(call.query());
    return {
      events: page.events.map((event) => ({
        id: event.id,
        state: event.dueAt === undefined ? ("failed" as const) : ("pending" as const),
        time: isoTime(event.time),
        eventName: event.type,
        key: event.key,
        versionId: event.versionId,
        rule: event.ruleId,
        destination: event.destination,
        attempts: event.attempts,
        nextAttemptAt: isoTime(event.dueAt),
        lastError: event.error,
      })),
      cursor: page.cursor,
    };
  }),

  handle(API.replayEvents, async (call) => (await undeliveredOf(call)).replay(call.body())),
  handle(API.discardEvents, async (call) => (await undeliveredOf(call)).discard(call.body())),
];
