import type { RequestBody, Route } from "../../protocol/api/route.ts";
import type { Bytes, CallOptions, RequestOptions } from "./transport.ts";
import { type Query, routePath } from "./url.ts";

export interface ApiRequest extends RequestOptions {
  /** Such as `/v1/shares`, already percent-encoded. */
  path: string;
  query?: Query;
  /** Sent as JSON. */
  body?: unknown;
  /** What goes in the `Authorization` header. Defaults to the grant. */
  auth?: "grant" | "admin" | "none";
}

/** The arguments of one call to a route of the contract. */
export type RouteCall<R extends Route> = CallOptions & {
  params?: Record<keyof R["params"], string>;
  query?: Partial<Record<keyof R["query"], Query[string]>>;
  body?: RequestBody<R>;
  /** The body of a route that does not take JSON. */
  bytes?: Bytes;
  timeoutMs?: number;
} & (R extends { params: object } ? { params: object } : unknown);

export function requestFor<R extends Route>(route: R, call: RouteCall<R>): ApiRequest {
  const { method, idempotent } = route;
  const { params, query, body, timeoutMs, signal } = call;
  const auth = route.auth === "authService" ? "admin" : route.auth;
  return { method, path: routePath(route.path, params), query, body, auth, idempotent, timeoutMs, signal };
}
