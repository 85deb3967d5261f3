import type { IRequestStrict } from "itty-router";
import * as v from "valibot";
import { authorise } from "../../access/authorise.ts";
import type { Principal } from "../../access/principal.ts";
import { ServiceError } from "../../base/errors.ts";
import { chunksOf, collect } from "../../base/http/body.ts";
import { sameSecret } from "../../base/http/sigv4.ts";
import { percentDecode } from "../../base/http/url.ts";
import type { RequestContext } from "../request-context.ts";

const MAX_JSON_BYTES = 64 * 1024;

export interface Call {
  context: RequestContext;
  /** The decoded value of a `:name` in the route's path. */
  param(name: string): string;
  query: URLSearchParams;
}

/** One route of the API. `run` gives a response, or a value to send as JSON with status 200. */
export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE" | "OPTIONS";
  /** As itty-router reads it, such as `/v1/projects/:project/root`. */
  path: string;
  /** Storj's auth service gives its errors as plain text. Ours are JSON. */
  plainErrors?: boolean;
  run(call: Call): Promise<Response | object>;
}

export function callOf(context: RequestContext, { params }: IRequestStrict): Call {
  return {
    context,
    param: (name) => percentDecode(params[name] ?? ""),
    query: new URLSearchParams(context.url.search),
  };
}

export function bearerToken({ request }: RequestContext): string {
  return /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1] ?? "";
}

export function unauthorised(message: string): ServiceError {
  return new ServiceError("Unauthorized", message, { headers: { "www-authenticate": "Bearer" } });
}

export function isOperator(context: RequestContext): boolean {
  return sameSecret(bearerToken(context), context.config.ADMIN_TOKEN);
}

export function requireOperator(context: RequestContext): void {
  if (!isOperator(context)) throw unauthorised("This needs the admin token, as Authorization: Bearer TOKEN.");
}

/** The holder of the grant in the Authorization header, which is in force now and not merely in a cache. */
export async function callerOf(context: RequestContext): Promise<Principal> {
  const grant = bearerToken(context);
  if (!grant) throw unauthorised("This needs an access grant, as Authorization: Bearer GRANT.");
  const principal = await context.credentials.ofGrant(grant, { fresh: true });
  authorise(principal, { permission: "see" });
  context.trace.principal = principal;
  context.limits.admit(principal.projectId);
  return principal;
}

/** Reads the body as JSON of the given shape. An empty body is `{}`. */
export async function jsonBody<Schema extends v.GenericSchema>(
  { request }: RequestContext,
  schema: Schema,
  limit = MAX_JSON_BYTES,
): Promise<v.InferOutput<Schema>> {
  const tooLarge = (): Error => new ServiceError("PayloadTooLarge", `The body has more than ${limit} bytes.`);
  const text = new TextDecoder().decode(await collect(chunksOf(request.body, limit, false), limit, tooLarge));
  let value: unknown;
  try {
    value = JSON.parse(text.trim() || "{}");
  } catch {
    throw new ServiceError("MalformedJSON", "The body is not JSON.");
  }
  // The library's own messages quote the value, which may be a secret.
  const parsed = v.safeParse(schema, value, {
    message: (issue) => `must be ${issue.expected ?? `a valid ${issue.type}`}`,
  });
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  const field = v.getDotPath(issue);
  const missing = field !== null && issue.input === undefined;
  const fault = issue.expected === "never" ? "is not a known field" : missing ? "is missing" : issue.message;
  throw new ServiceError("InvalidArgument", `${field === null ? "The body" : `"${field}"`} ${fault}.`);
}

export function isoTime(time: number): string;
export function isoTime(time: number | undefined): string | undefined;
export function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}
