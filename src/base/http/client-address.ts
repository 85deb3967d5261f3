import ipaddr from "ipaddr.js";

const MAX_HOPS = 16;

function isTrusted(address: string, proxies: readonly string[]): boolean {
  const parsed = ipaddr.process(address);
  return proxies.some((proxy) => {
    if (!ipaddr.isValidCIDR(proxy)) return ipaddr.isValid(proxy) && `${ipaddr.process(proxy)}` === `${parsed}`;
    const range = ipaddr.parseCIDR(proxy);
    return range[0].kind() === parsed.kind() && parsed.match(range);
  });
}

/**
 * The client's IP address. Cloudflare sets CF-Connecting-IP to the peer; the local server has only loopback peers.
 * X-Forwarded-For is believed, from the right, only as far as each hop is a trusted proxy.
 */
export function clientAddress(headers: Headers, trustedProxies: readonly string[]): string {
  const peer = headers.get("cf-connecting-ip");
  let address = peer && ipaddr.isValid(peer) ? peer : "127.0.0.1";
  if (trustedProxies.length === 0) return address;
  const hops = (headers.get("x-forwarded-for") ?? "").split(",").slice(-MAX_HOPS);
  for (const hop of hops.map((text) => text.trim()).reverse()) {
    if (!isTrusted(address, trustedProxies) || !ipaddr.isValid(hop)) break;
    address = hop;
  }
  return address;
}
