import { authorise } from "../../access/authorise.ts";
import type { Principal } from "../../access/principal.ts";
import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import type { ReplyBody } from "../../protocol/api/route.ts";
import type { Destination } from "../../services/events/destinations.ts";
import { ProjectDestinations } from "../../services/events/project-destinations.ts";
import type { RequestContext } from "../request-context.ts";
import { type Handler, handle, isoTime } from "./handler.ts";

function destinationReply(destination: Destination & { signingSecret?: string }): ReplyBody<typeof API.addDestination> {
  const { name, arn, type, address, spelling, createdAt, signingSecret } = destination;
  return { name, arn, type, address, spelling, createdAt: isoTime(createdAt), signingSecret };
}

/** Destinations belong to the whole project, so a grant for some of its buckets does not reach them. */
function destinationsOf({ platform }: RequestContext, caller: Principal): ProjectDestinations {
  authorise(caller, { permission: "manage" });
  return new ProjectDestinations(platform, caller.projectId);
}

export const destinationHandlers: Handler[] = [
  handle(API.listDestinations, async ({ context, caller }) => ({
    destinations: (await destinationsOf(context, caller).list()).map(destinationReply),
  })),

  handle(API.addDestination, async ({ context, caller, body }) => {
    const destinations = destinationsOf(context, caller);
    const request = body();
    if (request.type === "queue") {
      const advice = "at /v1/projects/PROJECT/destinations, with the admin token";
      throw new ServiceError("AccessDenied", `Only the operator can give a project a queue: ${advice}.`);
    }
    return destinationReply(await destinations.add(request));
  }),

  handle(API.removeDestination, async ({ context, caller, params }) =>
    destinationReply(await destinationsOf(context, caller).remove(params.name)),
  ),

  handle(API.rotateWebhookSecret, async ({ context, caller, params, body }) => {
    const destinations = destinationsOf(context, caller);
    const until = Date.now() + body().overlapSeconds * 1000;
    const rotated = await destinations.rotateSecret(params.name, until);
    return { ...destinationReply(rotated), signingSecret: rotated.signingSecret, oldSecretEndsAt: isoTime(until) };
  }),

  handle(API.addProjectDestination, async ({ context, params, body }) => {
    const destinations = await ProjectDestinations.of(context.platform, params.project);
    return destinationReply(await destinations.add(body()));
  }),
];
