import { type IRequestStrict, IttyRouter } from "itty-router";
import { ServiceError, toServiceError } from "../../base/errors.ts";
import type { RequestContext } from "../request-context.ts";
import type { Handler } from "./handler.ts";
import { HANDLERS } from "./handlers.ts";

/** Every route takes its credential from a header and none from a cookie, so any web page may call it. */
const COMMON_HEADERS = { "access-control-allow-origin": "*", "cache-control": "no-store" };

function failure(thrown: unknown, plain: boolean): Response {
  const { code, message, status, headers } = toServiceError(thrown);
  const init = { status: code === "SlowDown" ? 429 : status, headers };
  return plain ? new Response(`${message}\n`, init) : Response.json({ error: { code, message } }, init);
}

/** `handlers` are those of the request's path, one for each method. */
async function answer(handlers: Handler[], request: IRequestStrict, context: RequestContext): Promise<Response> {
  const methods = [...handlers.map(({ route }) => route.method), "OPTIONS"].join(", ");
  const handler = handlers.find(({ route }) => route.method === (request.method === "HEAD" ? "GET" : request.method));
  let response: Response;
  try {
    if (!handler && request.method !== "OPTIONS") {
      throw new ServiceError("MethodNotAllowed", `This route takes ${methods}.`, { headers: { allow: methods } });
    }
    response = handler ? await handler.answer(context, request.params) : new Response(null);
  } catch (error) {
    response = failure(error, handlers[0]?.route.plainErrors ?? false);
  }
  response.headers.set("access-control-allow-methods", methods);
  response.headers.set("access-control-allow-headers", "Content-Type, Accept, Accept-Language, Authorization");
  return response;
}

const router = IttyRouter<IRequestStrict, [RequestContext], Response | undefined>();
for (const [path, handlers] of Map.groupBy(HANDLERS, ({ route }) => route.path)) {
  router.all(path, (request, context) => answer(handlers, request, context));
}

/** The auth service and the management routes, under `/v1/`. */
export async function apiDoor(context: RequestContext): Promise<Response> {
  const { method, url } = context.request;
  const response =
    (await router.fetch({ method, url }, context)) ??
    failure(new ServiceError("NotFound", "The API has no such route."), false);
  for (const [name, value] of Object.entries(COMMON_HEADERS)) response.headers.set(name, value);
  response.headers.set("x-request-id", context.id);
  return response;
}
