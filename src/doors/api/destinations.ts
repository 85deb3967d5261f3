import * as v from "valibot";
import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Destination } from "../../services/events/destinations.ts";
import { SPELLINGS } from "../../services/events/message.ts";
import { ProjectDestinations } from "../../services/events/project-destinations.ts";
import type { RequestContext } from "../request-context.ts";
import { callerOf, isoTime, jsonBody, type Route, requireOperator } from "./route.ts";

const text = (maxLength: number) => v.pipe(v.string(), v.trim(), v.minLength(1), v.maxLength(maxLength));
const shared = {
  name: v.string(),
  spelling: v.optional(v.picklist(SPELLINGS), "storj"),
  replace: v.optional(v.boolean(), false),
};
const requestSchema = v.variant("type", [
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

function shown(destination: Destination & { signingSecret?: string }): object {
  const { name, arn, type, address, spelling, createdAt, signingSecret } = destination;
  return { name, arn, type, address, spelling, createdAt: isoTime(createdAt), signingSecret };
}

/** Destinations belong to the whole project, so a grant for some of its buckets does not reach them. */
async function ownDestinations(context: RequestContext): Promise<ProjectDestinations> {
  const caller = await callerOf(context);
  authorise(caller, { permission: "manage" });
  return new ProjectDestinations(context.platform, caller.projectId);
}

export const destinationRoutes: Route[] = [
  {
    method: "GET",
    path: "/v1/destinations",
    run: async ({ context }) => ({ destinations: (await (await ownDestinations(context)).list()).map(shown) }),
  },
  {
    method: "POST",
    path: "/v1/destinations",
    async run({ context }) {
      const destinations = await ownDestinations(context);
      const request = await jsonBody(context, requestSchema);
      if (request.type === "queue") {
        const advice = "at /v1/projects/PROJECT/destinations, with the admin token";
        throw new ServiceError("AccessDenied", `Only the operator can give a project a queue: ${advice}.`);
      }
      return Response.json(shown(await destinations.add(request)), { status: 201 });
    },
  },
  {
    method: "DELETE",
    path: "/v1/destinations/:name",
    run: async ({ context, param }) => shown(await (await ownDestinations(context)).remove(param("name"))),
  },
  {
    method: "POST",
    path: "/v1/projects/:project/destinations",
    async run({ context, param }) {
      requireOperator(context);
      const destinations = await ProjectDestinations.of(context.platform, param("project"));
      return Response.json(shown(await destinations.add(await jsonBody(context, requestSchema))), { status: 201 });
    },
  },
];
