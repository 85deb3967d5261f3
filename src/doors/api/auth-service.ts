import { refusalOf } from "../../access/authorise.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { API } from "../../protocol/api/contract.ts";
import { unauthorised } from "./callers.ts";
import { type Handler, handle, isoTime } from "./handler.ts";

const SHORTEST_LIFE_MS = 60_000;

/** Storj answers 422 to JSON of the wrong shape, and 400 to any grant that it does not accept. */
async function withStorjStatuses<T>(step: () => T | Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof ServiceError)) throw error;
    if (hasCode(error, "InvalidArgument")) throw new ServiceError("MalformedJSON", error.message);
    throw hasCode(error, "AccessDenied") ? new ServiceError("InvalidGrant", error.message) : error;
  }
}

/** The HTTP API of Storj's auth service. */
export const authServiceHandlers: Handler[] = [
  handle(API.registerKey, async ({ context, body }) => {
    const request = await withStorjStatuses(body);
    const usageTags = [...new Set(request.usage_tags)];
    if (usageTags.some((tag) => tag !== "mcp")) throw new ServiceError("BadRequest", 'The only usage tag is "mcp".');
    const grant = request.access_grant.trim();
    const { projectId, scope } = await withStorjStatuses(() => context.credentials.ofGrant(grant));
    const life = (scope.notAfter ?? Number.POSITIVE_INFINITY) - Date.now();
    if (life < 0) throw new ServiceError("InvalidGrant", `This grant expired at ${isoTime(scope.notAfter)}.`);
    if (life < SHORTEST_LIFE_MS && !request.short_lived) {
      throw new ServiceError(
        "InvalidGrant",
        'This grant expires within a minute. If that is meant, send "short_lived": true.',
      );
    }
    context.limits.admit(projectId);
    const key = await context.directory.register(grant, { public: request.public, usageTags });
    return { access_key_id: key.id, secret_key: key.secret, endpoint: context.url.origin };
  }),

  handle(API.resolveKey, async ({ context, params }) => {
    const key = await context.directory.findKey(params.id);
    const refusal = key && refusalOf(key.principal, { permission: "see" });
    if (!key || refusal === "revoked" || refusal === "expired") {
      throw unauthorised("The key is unknown, expired or revoked.");
    }
    return {
      access_grant: key.grant,
      secret_key: key.secret,
      public: key.public,
      public_project_id: key.project.id,
      usage_tags: key.usageTags.length > 0 ? key.usageTags : undefined,
      project_created_at: isoTime(key.project.createdAt),
    };
  }),

  // A Worker whose settings are wrong answers 503 before any request reaches a door.
  handle(API.checkStartup, async () => undefined),

  handle(API.checkLive, async ({ context }) => {
    try {
      await context.directory.projects("", 1);
      return undefined;
    } catch (error) {
      log.error("The Registry does not answer", error);
      throw new ServiceError("ServiceUnavailable", "The Registry does not answer.");
    }
  }),
];
