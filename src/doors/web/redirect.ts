import type { RequestUrl } from "../../base/http/url.ts";

export function redirect(location: string, status: number): Response {
  return new Response(null, { status, headers: { location, "cache-control": "no-cache" } });
}

/** The same address with a slash after its path, or without. */
export function withOtherSlash({ origin, path, search }: RequestUrl, change: "add" | "drop"): string {
  const changed = change === "add" ? `${path}/` : path.replace(/(\/|%2f)$/i, "");
  // With its origin, a path that starts with two slashes cannot be read as another host.
  return (/^\/[^/\\]/.test(changed) ? "" : origin) + changed + search;
}

export function addSlash(url: RequestUrl): Response {
  return redirect(withOtherSlash(url, "add"), 303);
}

export function toHttps({ hostname, path, search }: RequestUrl): Response {
  return redirect(`https://${hostname}${path}${search}`, 308);
}
