import { ServiceError } from "../../base/errors.ts";
import { type ReplyHeaders, setHeaders } from "../../base/http/body.ts";
import type { CorsRule } from "../../store/settings.ts";
import type { Fields } from "./request.ts";
import { ok } from "./respond.ts";

const VARY = "Origin, Access-Control-Request-Headers, Access-Control-Request-Method";

/** As many as a request may sign. Each is compared with every pattern, before anyone is authorised. */
const MAX_ASKED_HEADERS = 500;

/** A pattern has at most one `*`. */
function matcherOf(pattern: string): (text: string) => boolean {
  const [start = "", end] = pattern.split("*");
  if (end === undefined) return (text) => pattern === text;
  return (text) => text.length >= start.length + end.length && text.startsWith(start) && text.endsWith(end);
}

function allowsHeaders({ headers }: CorsRule, asked: string[]): boolean {
  if (asked.length === 0) return true;
  const matchers = headers.map((pattern) => matcherOf(pattern.toLowerCase()));
  return asked.every((name) => matchers.some((matches) => matches(name)));
}

/** The headers of the first rule that allows the request, or undefined if none does. */
function allowance(
  rules: readonly CorsRule[],
  origin: string,
  method: string,
  asked: string[],
): ReplyHeaders | undefined {
  const rule = rules.find(
    (each) =>
      each.methods.includes(method) &&
      each.origins.some((pattern) => matcherOf(pattern)(origin)) &&
      allowsHeaders(each, asked),
  );
  if (!rule) return undefined;
  const everyone = rule.origins.includes("*");
  return {
    "access-control-allow-origin": everyone ? "*" : origin,
    "access-control-allow-credentials": everyone ? undefined : "true",
    "access-control-allow-methods": rule.methods.join(", "),
    "access-control-allow-headers": asked.join(", ") || undefined,
    "access-control-expose-headers": rule.expose.join(", ") || undefined,
    "access-control-max-age": rule.maxAgeSeconds?.toString(),
  };
}

export function preflight(rules: readonly CorsRule[] | undefined, headers: Fields): Response {
  const origin = headers.get("origin");
  const method = headers.get("access-control-request-method");
  if (!origin || !method) {
    throw new ServiceError("BadRequest", "A preflight request needs Origin and Access-Control-Request-Method.");
  }
  const asked = (headers.get("access-control-request-headers") ?? "")
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (asked.length > MAX_ASKED_HEADERS) {
    throw new ServiceError("BadRequest", `A preflight request may ask about at most ${MAX_ASKED_HEADERS} headers.`);
  }
  const allowed = allowance(rules ?? [], origin, method, asked);
  if (allowed) return ok({ ...allowed, vary: VARY });
  const cause = rules
    ? "no CORS rule of this bucket allows its origin, method and headers"
    : "this bucket has no CORS rules";
  throw new ServiceError("AccessForbidden", `CORSResponse: this request is not allowed, because ${cause}.`);
}

/** Every reply from a bucket with rules varies by Origin, so that a cached one without CORS headers is not reused. */
export function addCors(rules: readonly CorsRule[], { method, headers }: Request, reply: Headers): void {
  reply.set("vary", VARY);
  const origin = headers.get("origin");
  const allowed = origin && allowance(rules, origin, headers.get("access-control-request-method") ?? method, []);
  if (allowed) setHeaders(reply, allowed);
}
