import { ServiceError } from "../../base/errors.ts";
import { markup } from "../../base/http/markup.ts";
import { isLoopback } from "../../base/http/url.ts";
import type { RequestContext } from "../request-context.ts";
import { failure } from "../web/failure.ts";
import { DISCREET } from "../web/pages/layout.ts";
import { readingDoor } from "../web/reading.ts";
import { redirect, toHttps } from "../web/redirect.ts";
import { answerLink } from "./link.ts";
import { routeOf } from "./route.ts";

const ON_EVERY_REPLY = Object.entries(DISCREET);

function landing(context: RequestContext): Response {
  const { LANDING_URL } = context.config;
  if (LANDING_URL) return redirect(new URL(LANDING_URL).href, 303);
  return failure(context, new ServiceError("BadRequest", "The address has no link in it."), {
    title: "Shared files open here",
    icon: "link",
    body: markup`<p>This address has no link in it. If someone sent you one, check that all of it was copied.</p>`,
  });
}

function answer(context: RequestContext): Response | Promise<Response> {
  const { url, config } = context;
  if (!url.secure && config.REDIRECT_HTTPS && !isLoopback(url.hostname)) return toHttps(url);
  const route = routeOf(url.path);
  switch (route.kind) {
    case "link":
      return answerLink(context, route);
    case "landing":
      return landing(context);
    case "health":
      return new Response("okay", { headers: { "cache-control": "no-store" } });
    case "legacy":
      return redirect(`/s${url.path}${url.search}`, 308);
    case "unknown":
      throw new ServiceError("NotFound", "No page has this address.");
  }
}

/** Share links: `/s/` and `/raw/`, and the few other routes of a link host. */
export function linkDoor(context: RequestContext): Promise<Response> {
  return readingDoor(context, async () => {
    let response: Response;
    try {
      response = await answer(context);
    } catch (thrown) {
      response = failure(context, thrown);
    }
    const { headers } = response;
    for (const [name, value] of ON_EVERY_REPLY) headers.set(name, value);
    return response;
  });
}
