import type { Principal } from "../../access/principal.ts";
import { percentDecode } from "../../base/http/url.ts";
import {
  MAX_BODY_BYTES,
  type ParsedBody,
  type ParsedParameters,
  type ReplyBody,
  type Route,
} from "../../protocol/api/route.ts";
import type { RequestContext } from "../request-context.ts";
import { checkToken, grantHolder } from "./callers.ts";
import { parseParameters, receiveJson } from "./input.ts";

/** A request whose token has been checked. `query` and `body` validate when called, so call them after authorising. */
export interface Call<R extends Route> {
  context: RequestContext;
  /** The grant's holder. The handler must still authorise what it does. */
  caller: R["auth"] extends "grant" ? Principal : undefined;
  params: ParsedParameters<R["params"]>;
  query(): ParsedParameters<R["query"]>;
  body(): ParsedBody<R>;
}

/** The part of a call that every route for a grant's holder on one bucket has. */
export interface BucketCall {
  context: RequestContext;
  caller: Principal;
  params: { bucket: string };
}

type Result<R extends Route> = R["reply"] extends "bytes"
  ? ReadableStream
  : R["reply"] extends "empty"
    ? undefined
    : ReplyBody<R>;

export interface Handler {
  route: Route;
  /** `pathParams` are still percent-encoded. */
  answer(context: RequestContext, pathParams: Record<string, string>): Promise<Response>;
}

/** A call to any route. */
interface UntypedCall {
  context: RequestContext;
  caller: Principal | undefined;
  params: Record<string, unknown>;
  query(): Record<string, unknown>;
  body(): unknown;
}

function responseOf({ reply, status }: Route, result: unknown): Response {
  if (result instanceof ReadableStream) {
    return new Response(result, { status, headers: { "content-type": "application/octet-stream" } });
  }
  return reply === "empty" ? new Response(null, { status }) : Response.json(result, { status });
}

/**
 * Implements a route of the contract, which gives `run` its types.
 *
 * @example handle(API.createProject, ({ context, body }) => createProject(context, body().name));
 */
export function handle<R extends Route>(route: R, run: (call: Call<R>) => Promise<Result<R>>): Handler;
export function handle(route: Route, run: (call: UntypedCall) => Promise<unknown>): Handler {
  async function answer(context: RequestContext, pathParams: Record<string, string>): Promise<Response> {
    checkToken(context, route.auth);
    const limit = route.maxBodyBytes ?? MAX_BODY_BYTES;
    // The body is received before the grant is verified, so that a slow body cannot outlast a revocation.
    const body = typeof route.body === "object" ? await receiveJson(context.request, route.body, limit) : () => {};
    const caller = route.auth === "grant" ? await grantHolder(context) : undefined;
    const code = route.plainErrors ? "BadRequest" : "InvalidArgument";
    const params = parseParameters(route.params, (name) => percentDecode(pathParams[name] ?? ""), code);
    const search = new URLSearchParams(context.url.search);
    const query = (): Record<string, unknown> =>
      parseParameters(route.query, (name) => search.get(name) ?? undefined, code);
    return responseOf(route, await run({ context, caller, params, query, body }));
  }
  return { route, answer };
}

export function isoTime(time: number): string;
export function isoTime(time: number | undefined): string | undefined;
export function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}
