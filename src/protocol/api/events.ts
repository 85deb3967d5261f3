import * as v from "valibot";
import { bucketParam, count, cursor, described, nextCursor, openEnum, queryFlag, time } from "./fields.ts";
import type { Routes } from "./route.ts";

const PATH = "/v1/buckets/:bucket/events";
const MAX_IDS = 1000;
const ON_BUCKET = { auth: "grant", needs: "`manage` on the bucket", params: bucketParam } as const;

const optionalText = v.optional(v.string());
const destination = described(v.string(), "A destination's name or ARN.");
const deleted = queryFlag("Use the events of a deleted bucket, even if its name has been taken again.");
const PENDING = "Include the events that are still being retried.";

const eventRule = v.object({
  id: v.string(),
  destination: described(v.string(), "The destination's ARN."),
  events: v.array(v.string()),
  prefix: optionalText,
  suffix: optionalText,
});
const rules = v.object({ rules: v.array(eventRule) });

const undeliveredEvent = v.object({
  id: v.string(),
  state: openEnum(["failed", "pending"]),
  time,
  eventName: v.string(),
  key: v.string(),
  versionId: optionalText,
  rule: v.string(),
  destination: v.string(),
  attempts: count,
  nextAttemptAt: v.optional(time),
  lastError: optionalText,
});

const selection = {
  destination: v.optional(destination),
  ids: v.optional(v.pipe(v.array(v.string()), v.maxLength(MAX_IDS))),
  cursor,
};
const progress = v.object({ count, cursor: nextCursor });

export const EVENT_ROUTES = {
  listEventRules: {
    method: "GET",
    path: `${PATH}/rules`,
    summary: "List a bucket's event rules",
    ...ON_BUCKET,
    reply: rules,
  },
  setEventRule: {
    method: "POST",
    path: `${PATH}/rules`,
    summary: "Send a test event, then add a rule or replace the one with its id",
    ...ON_BUCKET,
    body: v.strictObject({
      id: v.optional(described(v.string(), "Defaults to the destination's name.")),
      destination,
      events: v.optional(v.array(v.string()), ["s3:ObjectCreated:*", "s3:ObjectRemoved:*"]),
      prefix: optionalText,
      suffix: optionalText,
      skipTest: v.optional(described(v.boolean(), "Send no test event.")),
    }),
    reply: rules,
  },
  removeEventRules: {
    method: "DELETE",
    path: `${PATH}/rules`,
    summary: "Remove one event rule, or all",
    ...ON_BUCKET,
    query: {
      id: v.optional(described(v.string(), "The rule to remove. Give either this or `all`.")),
      all: queryFlag("Remove every rule."),
    },
    reply: rules,
  },
  getEventStatus: {
    method: "GET",
    path: `${PATH}/status`,
    summary: "Count the undelivered events for each destination",
    ...ON_BUCKET,
    query: { deleted },
    reply: v.object({
      backlog: v.array(
        v.object({
          destination: v.string(),
          pending: count,
          failed: count,
          lastError: optionalText,
          lastErrorAt: v.optional(time),
        }),
      ),
      unconfirmed: described(count, "Changes to a mounted bucket that its origin has not confirmed yet."),
    }),
  },
  listFailedEvents: {
    method: "GET",
    path: `${PATH}/failed`,
    summary: "List the events that could not be delivered, 500 a page",
    ...ON_BUCKET,
    query: { destination: v.optional(destination), pending: queryFlag(PENDING), deleted, cursor },
    reply: v.object({ events: v.array(undeliveredEvent), cursor: nextCursor }),
  },
  replayEvents: {
    method: "POST",
    path: `${PATH}/replay`,
    summary: "Send undelivered events again now, up to 5,000 a call",
    ...ON_BUCKET,
    query: { deleted },
    body: v.strictObject(selection),
    reply: progress,
  },
  discardEvents: {
    method: "POST",
    path: `${PATH}/discard`,
    summary: "Delete failed events, up to 5,000 a call",
    ...ON_BUCKET,
    query: { deleted },
    body: v.strictObject({ ...selection, pending: v.optional(described(v.boolean(), PENDING)) }),
    reply: progress,
  },
} satisfies Routes;
