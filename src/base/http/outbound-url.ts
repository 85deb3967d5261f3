import type { Config } from "../config.ts";
import { ServiceError } from "../errors.ts";
import { isLoopback } from "./url.ts";

const MAX_URL_LENGTH = 2048;
/** A name with one label, or one that only a private network's resolver answers (RFC 6761, 6762, 8375). */
const PRIVATE_NAME = /^[^.]*$|\.(local|localdomain|internal|intranet|lan|home|corp|private|arpa|onion)$/;
/** The URL parser has already turned every other spelling of an address into one of these two. */
const IP_ADDRESS = /^[\d.]+$|^\[/;

function faultOf(url: URL, allowLoopback: boolean): string | undefined {
  const hostname = url.hostname.replace(/\.+$/, "");
  if (url.protocol !== "https:" && url.protocol !== "http:") return "must be an https URL";
  if (url.username || url.password) return "must not hold a user name or password";
  if (url.hash) return "must not have a #fragment";
  if (isLoopback(hostname)) return allowLoopback ? undefined : "must be public: only the local server takes loopback";
  if (IP_ADDRESS.test(hostname)) return "must have a public host name, and not an IP address";
  if (PRIVATE_NAME.test(hostname)) return "must have a public host name";
  return url.protocol === "https:" ? undefined : "must use https";
}

/**
 * The rule for every address that a user has the Worker call: HTTPS to a public host name, and loopback too under
 * ALLOW_LOOPBACK. Fetch the result with `redirect: "manual"`. The error starts with `what` and never quotes the URL,
 * whose path may be a secret.
 *
 * @example const url = checkOutboundUrl(text, config, "The webhook's URL");
 */
export function checkOutboundUrl(text: string, config: Pick<Config, "ALLOW_LOOPBACK">, what: string): URL {
  const refusal = (fault: string): ServiceError => new ServiceError("InvalidArgument", `${what} ${fault}.`);
  if (text.length > MAX_URL_LENGTH) throw refusal(`must have at most ${MAX_URL_LENGTH} characters`);
  const url = URL.parse(text.trim());
  if (!url) throw refusal("must be a whole URL, starting with https://");
  const fault = faultOf(url, config.ALLOW_LOOPBACK);
  if (fault) throw refusal(fault);
  return url;
}

/** The same rule for an address that was stored or set earlier, whose refusal is no fault of this request's. */
export function checkConfiguredUrl(text: string, config: Pick<Config, "ALLOW_LOOPBACK">, what: string): URL {
  try {
    return checkOutboundUrl(text, config, what);
  } catch (error) {
    throw error instanceof ServiceError ? new ServiceError("Misconfigured", error.message) : error;
  }
}
