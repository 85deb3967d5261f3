import { ServiceError } from "../errors.ts";
import type { Exchange } from "../exchange.ts";
import { markup } from "../http/markup.ts";
import { isLoopback } from "../http/url.ts";
import { failure } from "../web/failure.ts";
import { DISCREET } from "../web/pages/layout.ts";
import { redirect, toHttps } from "../web/redirect.ts";
import { answerLink } from "./link.ts";
import { routeOf } from "./route.ts";

const ASKED_HEADERS = "access-control-request-headers";
const ON_EVERY_REPLY = Object.entries({
  ...DISCREET,
  "access-control-allow-origin": "*",
  "access-control-allow-methods": "GET, HEAD",
  "access-control-allow-headers": "*",
  "access-control-expose-headers": "*",
});

function landing(exchange: Exchange): Response {
  const { LANDING_URL } = exchange.config;
  if (LANDING_URL) return redirect(new URL(LANDING_URL).href, 303);
  return failure(exchange, new ServiceError("BadRequest", "The address has no link in it."), {
    title: "Shared files open here",
    icon: "link",
    body: markup`<p>This address has no link in it. If someone sent you one, check that all of it was copied.</p>`,
  });
}

function answer(exchange: Exchange): Response | Promise<Response> {
  const { request, url, config } = exchange;
  if (request.method === "OPTIONS") return new Response(null, { headers: { "access-control-max-age": "86400" } });
  if (!url.secure && config.REDIRECT_HTTPS && !isLoopback(url.hostname)) return toHttps(url);
  const route = routeOf(url.path);
  switch (route.kind) {
    case "link":
      return answerLink(exchange, route);
    case "landing":
      return landing(exchange);
    case "health":
      return new Response("okay", { headers: { "cache-control": "no-store" } });
    case "legacy":
      return redirect(`/s${url.path}${url.search}`, 308);
    case "unknown":
      throw new ServiceError("NotFound", "No page has this address.");
  }
}

function requestId({ request, id }: Exchange): string {
  const given = request.headers.get("x-request-id");
  return given && /^[\x20-\x7e]{1,64}$/.test(given) ? given : id;
}

/** Share links: `/s/` and `/raw/`, and the few other routes of a link host. */
export async function linkDoor(exchange: Exchange): Promise<Response> {
  const { method } = exchange.request;
  let response: Response;
  if (method === "GET" || method === "HEAD" || method === "OPTIONS") {
    try {
      response = await answer(exchange);
    } catch (thrown) {
      response = failure(exchange, thrown);
    }
    const { headers } = response;
    for (const [name, value] of ON_EVERY_REPLY) headers.set(name, value);
    // The wildcard does not cover Authorization, which a signed request needs.
    if (method === "OPTIONS" && /authorization/i.test(exchange.request.headers.get(ASKED_HEADERS) ?? "")) {
      headers.set("access-control-allow-headers", "*, Authorization");
    }
  } else {
    const headers = { allow: "GET, HEAD, OPTIONS" };
    response = failure(exchange, new ServiceError("MethodNotAllowed", "A link can only be read.", { headers }));
  }
  response.headers.set("x-request-id", requestId(exchange));
  return response;
}
