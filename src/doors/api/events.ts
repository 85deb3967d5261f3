import * as v from "valibot";
import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { BucketRules } from "../../services/events/bucket-rules.ts";
import type { EventRule } from "../../services/events/rules.ts";
import { Undelivered } from "../../services/events/undelivered.ts";
import { noSuchBucket } from "../../store/objects.ts";
import { destinationRoutes } from "./destinations.ts";
import { type Call, callerOf, isoTime, jsonBody, type Route } from "./route.ts";

const PATH = "/v1/buckets/:bucket/events";
const MAX_IDS = 1000;

const optionalText = v.optional(v.string());
const ruleSchema = v.strictObject({
  id: optionalText,
  destination: v.string(),
  events: v.optional(v.array(v.string()), ["s3:ObjectCreated:*", "s3:ObjectRemoved:*"]),
  prefix: optionalText,
  suffix: optionalText,
  skipTest: v.optional(v.boolean()),
});
const choice = {
  destination: optionalText,
  ids: v.optional(v.pipe(v.array(v.string()), v.maxLength(MAX_IDS))),
  cursor: optionalText,
};

async function withRules(call: Call, action: (rules: BucketRules) => Promise<EventRule[]>): Promise<object> {
  const { context, param } = call;
  const caller = await callerOf(context);
  const rules = await context.buckets.use(param("bucket"), (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    return action(new BucketRules(context.platform, bucket));
  });
  return { rules: rules.map(({ form, ...rule }) => rule) };
}

/** A deleted bucket's events go by its name while the project has no other bucket with it, or with `?deleted=true`. */
async function undeliveredOf({ context, param, query }: Call): Promise<Undelivered> {
  const caller = await callerOf(context);
  const { projectId } = caller;
  const name = param("bucket");
  authorise(caller, { permission: "manage", bucket: { name, projectId } });
  const wantsDeleted = query.get("deleted") === "true";
  const [live] = wantsDeleted ? [] : await context.buckets.list(projectId, { names: [name], limit: 1 });
  if (live) return new Undelivered(context.platform, live);
  const left = await Undelivered.ofDeleted(context.platform, projectId, name);
  if (left) return left;
  throw wantsDeleted
    ? new ServiceError("NotFound", `No deleted bucket named "${name}" holds events.`)
    : noSuchBucket(name);
}

/** A project's destinations, its buckets' rules, and the events that have not arrived. */
export const eventRoutes: Route[] = [
  ...destinationRoutes,
  { method: "GET", path: `${PATH}/rules`, run: (call) => withRules(call, (rules) => rules.all()) },
  {
    method: "POST",
    path: `${PATH}/rules`,
    async run(call) {
      const { skipTest, ...draft } = await jsonBody(call.context, ruleSchema);
      return withRules(call, (rules) => rules.set(draft, { skipTest }));
    },
  },
  {
    method: "DELETE",
    path: `${PATH}/rules`,
    run(call) {
      const id = call.query.get("id");
      if ((id === null) !== (call.query.get("all") === "true")) {
        throw new ServiceError("InvalidArgument", "Give either ?id=RULE or ?all=true.");
      }
      return withRules(call, (rules) => (id === null ? rules.replace([]) : rules.unset(id)));
    },
  },
  {
    method: "GET",
    path: `${PATH}/status`,
    async run(call) {
      const { lanes, intents } = await (await undeliveredOf(call)).status();
      const backlog = lanes.map(({ destination, pending, failed, error, errorAt }) => {
        return {
          destination,
          pending,
          failed,
          lastError: error ?? undefined,
          lastErrorAt: isoTime(errorAt ?? undefined),
        };
      });
      return { backlog, unconfirmed: intents };
    },
  },
  {
    method: "GET",
    path: `${PATH}/failed`,
    async run(call) {
      const { destination, cursor, pending } = Object.fromEntries(call.query);
      const page = await (await undeliveredOf(call)).list({ destination, cursor, pending: pending === "true" });
      const events = page.events.map((event) => ({
        id: event.id,
        state: event.dueAt === undefined ? "failed" : "pending",
        time: isoTime(event.time),
        eventName: event.type,
        key: event.key,
        versionId: event.versionId,
        rule: event.ruleId,
        destination: event.destination,
        attempts: event.attempts,
        nextAttemptAt: isoTime(event.dueAt),
        lastError: event.error,
      }));
      return { events, cursor: page.cursor };
    },
  },
  {
    method: "POST",
    path: `${PATH}/replay`,
    async run(call) {
      const undelivered = await undeliveredOf(call);
      return undelivered.replay(await jsonBody(call.context, v.strictObject(choice)));
    },
  },
  {
    method: "POST",
    path: `${PATH}/discard`,
    async run(call) {
      const undelivered = await undeliveredOf(call);
      const schema = v.strictObject({ ...choice, pending: v.optional(v.boolean()) });
      return undelivered.discard(await jsonBody(call.context, schema));
    },
  },
];
