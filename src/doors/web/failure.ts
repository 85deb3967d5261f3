import { type ErrorCode, type ServiceError, toServiceError } from "../../base/errors.ts";
import type { RequestContext } from "../request-context.ts";
import { parseFlags, wantsJson } from "./flags.ts";
import { type Explanation, errorPage, explain } from "./pages/error.ts";
import { jsonResponse } from "./pages/layout.ts";

/** Where Storj's link sharing and S3 give one failure different statuses. */
const STATUS: Partial<Record<ErrorCode, number>> = {
  InvalidAccessKeyId: 401,
  AuthorizationHeaderMalformed: 403,
  SlowDown: 429,
};

function statusOf(error: ServiceError, { trace }: RequestContext): number {
  // To Storj a key ID that has run out is unknown, while a grant that has run out is denied.
  if (error.details.Reason === "expired" && trace.principal?.key) return 401;
  return STATUS[error.code] ?? error.status;
}

/**
 * The reply to anything that a link or a site throws: a page, or JSON where that is asked for. `wording` replaces
 * the usual words for this failure.
 */
export function failure(context: RequestContext, thrown: unknown, wording?: Partial<Explanation>): Response {
  const error = toServiceError(thrown);
  const { code, message } = error;
  const status = statusOf(error, context);
  context.trace.errorCode = code;
  let response: Response;
  if (wantsJson(context.request, parseFlags(context.url.search, false))) {
    response = jsonResponse({ error: { code, message } }, status);
  } else if (status === 405 || status === 429) {
    response = new Response(`${message}\n`, { status, headers: { "content-type": "text/plain; charset=utf-8" } });
  } else {
    response = errorPage(context, status, code, { ...explain(error, context), ...wording });
  }
  response.headers.set("cache-control", "no-store, no-transform");
  for (const [name, value] of Object.entries(error.headers)) {
    if (!name.startsWith("x-amz-")) response.headers.set(name, value);
  }
  return response;
}
