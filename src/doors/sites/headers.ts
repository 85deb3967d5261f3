import type { HeaderChanges } from "../../protocol/site-rules/headers.ts";
import type { RequestContext } from "../request-context.ts";
import type { HeaderMap } from "../web/content.ts";
import { OPEN_TO_READ, requestId } from "../web/reading.ts";

/** Browsers would otherwise guess a lifetime from Last-Modified, and show an old page for days. */
const REVALIDATE = "public, max-age=0, must-revalidate";
/** These are about the file at a path, and are wrong on the error or redirect that comes in its place. */
const ABOUT_THE_FILE = /^(.*cache-control|expires|content-(type|encoding|disposition))$/;

/** The headers of one reply of a site: ours, then those of its `_headers` file. */
export class SiteHeaders {
  constructor(
    private readonly context: RequestContext,
    private readonly changes?: HeaderChanges,
  ) {}

  /** Whether the rules say how the file's bytes are encoded. */
  get setsEncoding(): boolean {
    return this.changes?.has("content-encoding") ?? false;
  }

  /** Completes the headers of a file, an error page or a redirect, in place. */
  finish(headers: HeaderMap, isFile: boolean, negotiated = false): HeaderMap {
    headers["cache-control"] ??= REVALIDATE;
    Object.assign(headers, OPEN_TO_READ);
    headers["x-request-id"] = requestId(this.context);
    for (const [name, values] of this.changes ?? []) {
      if (name === "set-cookie" || (!isFile && ABOUT_THE_FILE.test(name))) continue;
      if (values.length > 0) headers[name] = values.join(", ");
      else delete headers[name];
    }
    if (negotiated) headers.vary = headers.vary ? `${headers.vary}, Accept-Encoding` : "Accept-Encoding";
    return headers;
  }

  /** Cookies cannot be joined into one header. */
  addCookies(response: Response): Response {
    for (const cookie of this.changes?.get("set-cookie") ?? []) response.headers.append("set-cookie", cookie);
    return response;
  }
}
