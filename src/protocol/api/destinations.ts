import * as v from "valibot";
import { described, openEnum, projectParam, time } from "./fields.ts";
import type { Routes } from "./route.ts";

export const SPELLINGS = ["storj", "aws"] as const;
/** Whose names a message uses for its source and its bucket. */
export type Spelling = (typeof SPELLINGS)[number];

const DEFAULT_OVERLAP_SECONDS = 86_400;
const MAX_OVERLAP_SECONDS = 30 * 86_400;

const NEEDS = "`manage` on the whole project";

function text(maxLength: number): v.GenericSchema<string> {
  return v.pipe(v.string(), v.trim(), v.minLength(1), v.maxLength(maxLength));
}

const shared = {
  name: v.string(),
  spelling: v.optional(described(v.picklist(SPELLINGS), "Whose event source and bucket ARN to use."), "storj"),
  replace: v.optional(
    described(v.boolean(), "Change the destination with this name, and keep its ARN and signing secret."),
    false,
  ),
};

const newDestination = v.variant("type", [
  v.strictObject({ ...shared, type: v.literal("webhook"), url: text(2048) }),
  v.strictObject({
    ...shared,
    type: v.literal("pubsub"),
    topic: text(512),
    clientEmail: text(254),
    privateKey: text(8192),
  }),
  v.strictObject({ ...shared, type: v.literal("queue"), binding: text(64) }),
]);

const destinationInfo = v.object({
  name: v.string(),
  arn: v.string(),
  type: openEnum(["webhook", "pubsub", "queue"]),
  address: described(v.string(), "For a webhook, only the URL's origin, since its path may be a secret."),
  spelling: openEnum(SPELLINGS),
  createdAt: time,
  signingSecret: v.optional(
    described(v.string(), "Returned only when a webhook is added, replaced or given a new secret."),
  ),
});

export const DESTINATION_ROUTES = {
  listDestinations: {
    method: "GET",
    path: "/v1/destinations",
    summary: "List the project's event destinations",
    auth: "grant",
    needs: NEEDS,
    reply: v.object({ destinations: v.array(destinationInfo) }),
  },
  addDestination: {
    method: "POST",
    path: "/v1/destinations",
    summary: "Add a webhook or a Pub/Sub topic",
    auth: "grant",
    needs: NEEDS,
    body: newDestination,
    status: 201,
    reply: destinationInfo,
  },
  removeDestination: {
    method: "DELETE",
    path: "/v1/destinations/:name",
    summary: "Remove a destination",
    auth: "grant",
    needs: NEEDS,
    params: { name: described(v.string(), "The destination's name.") },
    reply: destinationInfo,
    idempotent: false,
  },
  rotateWebhookSecret: {
    method: "POST",
    path: "/v1/destinations/:name/secret",
    summary: "Give a webhook a new signing secret. For a time, each message is signed with the old one too",
    auth: "grant",
    needs: NEEDS,
    params: { name: described(v.string(), "The destination's name.") },
    body: v.strictObject({
      overlapSeconds: v.optional(
        described(
          v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(MAX_OVERLAP_SECONDS, "must be at most 30 days")),
          "How long the old secret still signs.",
        ),
        DEFAULT_OVERLAP_SECONDS,
      ),
    }),
    reply: v.object({ ...destinationInfo.entries, signingSecret: v.string(), oldSecretEndsAt: time }),
  },
  addProjectDestination: {
    method: "POST",
    path: "/v1/projects/:project/destinations",
    summary: "Add a destination to any project. Only this route accepts a queue",
    auth: "admin",
    params: projectParam,
    body: newDestination,
    status: 201,
    reply: destinationInfo,
  },
} satisfies Routes;
