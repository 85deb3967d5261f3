import ipaddr from "ipaddr.js";

export const ADDRESS_HEADERS = ["x-forwarded-for", "forwarded", "x-real-ip"] as const;
type AddressHeader = (typeof ADDRESS_HEADERS)[number];

const MAX_HOPS = 16;
/** Only this much of a header's end is read. */
const MAX_HEADER_LENGTH = 4096;

function isTrusted(address: string, proxies: readonly string[]): boolean {
  const parsed = ipaddr.process(address);
  return proxies.some((proxy) => {
    if (!ipaddr.isValidCIDR(proxy)) return ipaddr.isValid(proxy) && `${ipaddr.process(proxy)}` === `${parsed}`;
    const range = ipaddr.parseCIDR(proxy);
    return range[0].kind() === parsed.kind() && parsed.match(range);
  });
}

/**
 * Splits at each separator that is outside quotes, and gives the last item first. It reads from the right because the
 * client writes the left end, where an unclosed quote would otherwise hide what the proxies added.
 */
function splitFromRight(text: string, separator: string): string[] {
  const items: string[] = [];
  let end = text.length;
  let quoted = false;
  for (let at = end - 1; at >= 0; at--) {
    if (text[at] === '"' && !(quoted && text[at - 1] === "\\")) quoted = !quoted;
    if (text[at] !== separator || quoted) continue;
    items.push(text.slice(at + 1, end).trim());
    end = at;
  }
  return [...items, text.slice(0, end).trim()];
}

/** The `for` parameter of one element of `Forwarded` (RFC 7239). */
function forwardedFor(element: string): string {
  const pair = splitFromRight(element, ";").find((each) => /^for=/i.test(each)) ?? "";
  return pair.slice("for=".length).replace(/^"(.*)"$/, "$1");
}

/** The addresses in a header, the nearest hop first. */
function hopsIn(header: AddressHeader, value: string): string[] {
  if (header === "x-real-ip") return [value];
  const items = splitFromRight(value, ",").slice(0, MAX_HOPS);
  return header === "forwarded" ? items.map(forwardedFor) : items;
}

/** Takes the address out of `192.0.2.1:443`, `[2001:db8::1]` or `[2001:db8::1]:443`. */
function withoutPort(hop: string): string {
  return hop.replace(/^(?:\[([^\]]*)\]|([^:]*))(?::[\w.-]+)?$/, "$1$2");
}

/**
 * The client's IP address. Cloudflare sets CF-Connecting-IP to the peer; the local server has only loopback peers.
 * `header` is believed, from the right, only as far as each hop is a trusted proxy. No other header is read, because
 * a proxy passes on, as the client wrote them, the headers that it does not set itself.
 */
export function clientAddress(headers: Headers, trustedProxies: readonly string[], header: AddressHeader): string {
  const peer = headers.get("cf-connecting-ip");
  let address = peer && ipaddr.isValid(peer) ? peer : "127.0.0.1";
  if (trustedProxies.length === 0) return address;
  for (const hop of hopsIn(header, (headers.get(header) ?? "").slice(-MAX_HEADER_LENGTH)).map(withoutPort)) {
    if (!isTrusted(address, trustedProxies) || !ipaddr.isValid(hop)) break;
    address = hop;
  }
  return address;
}
