import * as v from "valibot";
import { refusalOf } from "../../access/authorise.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { sameSecret } from "../../base/http/sigv4.ts";
import { isKeyId } from "../../protocol/grants/key-id.ts";
import { publicOrigins } from "../choose-door.ts";
import type { Exchange } from "../request-context.ts";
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

async function register(exchange: Exchange): Promise<object> {
  const body = await jsonBody(exchange, registration, MAX_REGISTRATION_BYTES).catch(asStorjDoes);
  const usageTags = [...new Set(body.usage_tags)];
  if (usageTags.some((tag) => tag !== "mcp")) throw new ServiceError("BadRequest", 'The only usage tag is "mcp".');
  const grant = body.access_grant.trim();
  const { projectId, scope } = await exchange.credentials.ofGrant(grant).catch(asStorjDoes);
  const life = (scope.notAfter ?? Number.POSITIVE_INFINITY) - Date.now();
  if (life < 0) throw new ServiceError("InvalidGrant", `This grant expired at ${isoTime(scope.notAfter)}.`);
  if (life < SHORTEST_LIFE_MS && !body.short_lived) {
    throw new ServiceError(
      "InvalidGrant",
      'This grant expires within a minute. If that is meant, send "short_lived": true.',
    );
  }
  exchange.limits.admit(projectId);
  const key = await exchange.directory.register(grant, { public: body.public, usageTags });
  return { access_key_id: key.id, secret_key: key.secret, endpoint: exchange.url.origin };
}

async function resolve(exchange: Exchange, keyId: string): Promise<object> {
  const { AUTH_SERVICE_TOKEN } = exchange.config;
  if (!isOperator(exchange) && !(AUTH_SERVICE_TOKEN && sameSecret(bearerToken(exchange), AUTH_SERVICE_TOKEN))) {
    throw unauthorised("Looking up a key needs AUTH_SERVICE_TOKEN or the admin token, as Authorization: Bearer TOKEN.");
  }
  if (!isKeyId(keyId)) throw new ServiceError("BadRequest", "That is not an access key ID.");
  const key = await exchange.directory.findKey(keyId);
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

async function checkLive({ directory }: Exchange): Promise<Response> {
  try {
    await directory.projects("", 1);
    return new Response(null);
  } catch (error) {
    console.error("The Registry does not answer:", error);
    throw new ServiceError("ServiceUnavailable", "The Registry does not answer.");
  }
}

function describe({ url, config }: Exchange): object {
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
  { method: "POST", path: "/v1/access", plainErrors: true, run: ({ exchange }) => register(exchange) },
  {
    method: "GET",
    path: "/v1/access/:id",
    plainErrors: true,
    run: ({ exchange, param }) => resolve(exchange, param("id")),
  },
  { method: "GET", path: "/v1/health/startup", plainErrors: true, run: async () => new Response(null) },
  { method: "GET", path: "/v1/health/live", plainErrors: true, run: ({ exchange }) => checkLive(exchange) },
  { method: "GET", path: "/v1/info", run: async ({ exchange }) => describe(exchange) },
];
