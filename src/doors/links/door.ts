import { ServiceError } from "../../base/errors.ts";
import { markup } from "../../base/http/markup.ts";
import { isLoopback } from "../../base/http/url.ts";
import type { Exchange } from "../request-context.ts";
import { failure } from "../web/failure.ts";
import { DISCREET } from "../web/pages/layout.ts";
import { readingDoor } from "../web/reading.ts";
import { redirect, toHttps } from "../web/redirect.ts";
import { answerLink } from "./link.ts";
import { routeOf } from "./route.ts";

const ON_EVERY_REPLY = Object.entries(DISCREET);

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
  const { url, config } = exchange;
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

/** Share links: `/s/` and `/raw/`, and the few other routes of a link host. */
export function linkDoor(exchange: Exchange): Promise<Response> {
  return readingDoor(exchange, async () => {
    let response: Response;
    try {
      response = await answer(exchange);
    } catch (thrown) {
      response = failure(exchange, thrown);
    }
    const { headers } = response;
    for (const [name, value] of ON_EVERY_REPLY) headers.set(name, value);
    return response;
  });
}
