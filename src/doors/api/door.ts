import { type IRequestStrict, IttyRouter } from "itty-router";
import { ServiceError, toServiceError } from "../../base/errors.ts";
import type { RequestContext } from "../request-context.ts";
import { authServiceRoutes } from "./auth-service.ts";
import { backupRoutes } from "./backup.ts";
import { eventRoutes } from "./events.ts";
import { gcRoutes } from "./gc.ts";
import { logRoutes } from "./logs.ts";
import { mountRoutes } from "./mounts.ts";
import { projectRoutes } from "./projects.ts";
import { callOf, type Route } from "./route.ts";
import { shareRoutes } from "./shares.ts";
import { siteRoutes } from "./sites.ts";

const ROUTES: Route[] = [
  ...authServiceRoutes,
  ...projectRoutes,
  ...shareRoutes,
  ...mountRoutes,
  ...siteRoutes,
  ...eventRoutes,
  ...logRoutes,
  ...gcRoutes,
  ...backupRoutes,
];

/** Every route takes its credential from a header and none from a cookie, so any page may call it. */
const OPEN_TO_PAGES = { "access-control-allow-origin": "*", "cache-control": "no-store" };

function failure(thrown: unknown, plain: boolean): Response {
  const { code, message, status, headers } = toServiceError(thrown);
  const init = { status: code === "SlowDown" ? 429 : status, headers };
  return plain ? new Response(`${message}\n`, init) : Response.json({ error: { code, message } }, init);
}

async function answer(routes: Route[], request: IRequestStrict, context: RequestContext): Promise<Response> {
  const methods = [...routes.map(({ method }) => method), "OPTIONS"].join(", ");
  const route = routes.find(({ method }) => method === (request.method === "HEAD" ? "GET" : request.method));
  let response: Response;
  try {
    if (!route && request.method !== "OPTIONS") {
      throw new ServiceError("MethodNotAllowed", `This route takes ${methods}.`, { headers: { allow: methods } });
    }
    const result = route ? await route.run(callOf(context, request)) : new Response(null);
    response = result instanceof Response ? result : Response.json(result);
  } catch (error) {
    response = failure(error, routes[0]?.plainErrors ?? false);
  }
  response.headers.set("access-control-allow-methods", methods);
  response.headers.set("access-control-allow-headers", "Content-Type, Accept, Accept-Language, Authorization");
  return response;
}

const router = IttyRouter<IRequestStrict, [RequestContext], Response | undefined>();
for (const [path, routes] of Map.groupBy(ROUTES, (route) => route.path)) {
  router.all(path, (request, context) => answer(routes, request, context));
}

/** The auth service and the management routes, under `/v1/`. */
export async function apiDoor(context: RequestContext): Promise<Response> {
  const { method, url } = context.request;
  const response =
    (await router.fetch({ method, url }, context)) ??
    failure(new ServiceError("NotFound", "The API has no such route."), false);
  for (const [name, value] of Object.entries(OPEN_TO_PAGES)) response.headers.set(name, value);
  response.headers.set("x-request-id", context.id);
  return response;
}
