import { authorise } from "../../access/authorise.ts";
import type { Principal } from "../../access/principal.ts";
import { ServiceError } from "../../base/errors.ts";
import { sameSecret } from "../../base/http/sigv4.ts";
import type { Auth } from "../../protocol/api/route.ts";
import type { RequestContext } from "../request-context.ts";

export function bearerToken({ request }: RequestContext): string {
  return /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1] ?? "";
}

export function unauthorised(message: string): ServiceError {
  return new ServiceError("Unauthorized", message, { headers: { "www-authenticate": "Bearer" } });
}

/** The check that needs no storage. Of a grant, it checks only that there is one. */
export function checkToken(context: RequestContext, auth: Auth): void {
  const { ADMIN_TOKEN, AUTH_SERVICE_TOKEN } = context.config;
  const token = bearerToken(context);
  const isOneOf = (...secrets: (string | undefined)[]): boolean =>
    secrets.some((secret) => secret && sameSecret(token, secret));
  if (auth === "grant" && !token) throw unauthorised("This needs an access grant, as Authorization: Bearer GRANT.");
  if (auth === "admin" && !isOneOf(ADMIN_TOKEN)) {
    throw unauthorised("This needs the admin token, as Authorization: Bearer TOKEN.");
  }
  if (auth === "authService" && !isOneOf(ADMIN_TOKEN, AUTH_SERVICE_TOKEN)) {
    throw unauthorised("Looking up a key needs AUTH_SERVICE_TOKEN or the admin token, as Authorization: Bearer TOKEN.");
  }
}

/** The holder of the grant in the Authorization header. The Registry is asked each time, never a cache. */
export async function grantHolder(context: RequestContext): Promise<Principal> {
  const principal = await context.credentials.ofGrant(bearerToken(context), { fresh: true });
  authorise(principal, { permission: "see" });
  context.trace.principal = principal;
  context.limits.admit(principal.projectId);
  return principal;
}
