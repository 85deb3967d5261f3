import * as v from "valibot";
import { refusalOf } from "../../access/authorise.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { sameSecret } from "../../base/http/sigv4.ts";
import { log } from "../../base/log.ts";
import { isKeyId } from "../../protocol/grants/key-id.ts";
import { publicOrigins } from "../choose-door.ts";
import type { RequestContext } from "../request-context.ts";
import { bearerToken, isOperator, isoTime, jsonBody, type Route, unauthorised } from "./route.ts";

const MAX_REGISTRATION_BYTES = 4096;
const SHORTEST_LIFE_MS = 60_000;

const registration = v.object({
  access_grant: v.optional(v.string(), ""),
  public: v.nullish(v.boolean(), false),
  usage_tags: v.nullish(v.array(v.string()), []),
  short_lived: v.optional(v.boolean(), false),
});

/** Storj answers 422 to JSON of the wrong shape, and 400 to any grant that it does not take. */
function asStorjDoes(error: unknown): never {
  if (!(error instanceof ServiceError)) throw error;
  if (hasCode(error, "InvalidArgument")) throw new ServiceError("MalformedJSON", error.message);
  throw hasCode(error, "AccessDenied") ? new ServiceError("InvalidGrant", error.message) : error;
}

async function register(context: RequestContext): Promise<object> {
  const body = await jsonBody(context, registration, MAX_REGISTRATION_BYTES).catch(asStorjDoes);
  const usageTags = [...new Set(body.usage_tags)];
  if (usageTags.some((tag) => tag !== "mcp")) throw new ServiceError("BadRequest", 'The only usage tag is "mcp".');
  const grant = body.access_grant.trim();
  const { projectId, scope } = await context.credentials.ofGrant(grant).catch(asStorjDoes);
  const life = (scope.notAfter ?? Number.POSITIVE_INFINITY) - Date.now();
  if (life < 0) throw new ServiceError("InvalidGrant", `This grant expired at ${isoTime(scope.notAfter)}.`);
  if (life < SHORTEST_LIFE_MS && !body.short_lived) {
    throw new ServiceError(
      "InvalidGrant",
      'This grant expires within a minute. If that is meant, send "short_lived": true.',
    );
  }
  context.limits.admit(projectId);
  const key = await context.directory.register(grant, { public: body.public, usageTags });
  return { access_key_id: key.id, secret_key: key.secret, endpoint: context.url.origin };
}

async function resolve(context: RequestContext, keyId: string): Promise<object> {
  const { AUTH_SERVICE_TOKEN } = context.config;
  if (!isOperator(context) && !(AUTH_SERVICE_TOKEN && sameSecret(bearerToken(context), AUTH_SERVICE_TOKEN))) {
    throw unauthorised("Looking up a key needs AUTH_SERVICE_TOKEN or the admin token, as Authorization: Bearer TOKEN.");
  }
  if (!isKeyId(keyId)) throw new ServiceError("BadRequest", "That is not an access key ID.");
  const key = await context.directory.findKey(keyId);
  const refusal = key && refusalOf(key.principal, { permission: "see" });
  if (!key || refusal === "revoked" || refusal === "expired")
    throw unauthorised("The key is unknown, expired or revoked.");
  return {
    access_grant: key.grant,
    secret_key: key.secret,
    public: key.public,
    public_project_id: key.project.id,
    usage_tags: key.usageTags.length > 0 ? key.usageTags : undefined,
    project_created_at: isoTime(key.project.createdAt),
  };
}

async function checkLive({ directory }: RequestContext): Promise<Response> {
  try {
    await directory.projects("", 1);
    return new Response(null);
  } catch (error) {
    log.error("The Registry does not answer", error);
    throw new ServiceError("ServiceUnavailable", "The Registry does not answer.");
  }
}

function describe({ url, config }: RequestContext): object {
  const { s3, links } = publicOrigins(url, config);
  return {
    endpoint: s3,
    region: config.REGION,
    linkUrl: links,
    siteTarget: config.SITE_TARGET ?? config.LINK_HOSTS[0],
  };
}

/** The HTTP API of Storj's auth service, and where to find the doors. */
export const authServiceRoutes: Route[] = [
  { method: "POST", path: "/v1/access", plainErrors: true, run: ({ context }) => register(context) },
  {
    method: "GET",
    path: "/v1/access/:id",
    plainErrors: true,
    run: ({ context, param }) => resolve(context, param("id")),
  },
  { method: "GET", path: "/v1/health/startup", plainErrors: true, run: async () => new Response(null) },
  { method: "GET", path: "/v1/health/live", plainErrors: true, run: ({ context }) => checkLive(context) },
  { method: "GET", path: "/v1/info", run: async ({ context }) => describe(context) },
];
