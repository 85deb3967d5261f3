import type { RequestUrl } from "../http/url.ts";

export function redirect(location: string, status: number): Response {
  return new Response(null, { status, headers: { location, "cache-control": "no-cache" } });
}

/** To the same address with a slash after its path. */
export function addSlash({ origin, path, search }: RequestUrl): Response {
  // A browser would read a location that starts with two slashes as another host.
  return redirect(`${/^\/[/\\]/.test(path) ? origin : ""}${path}/${search}`, 303);
}

export function toHttps({ hostname, path, search }: RequestUrl): Response {
  return redirect(`https://${hostname}${path}${search}`, 308);
}
