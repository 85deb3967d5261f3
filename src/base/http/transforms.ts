/**
 * Cloudflare's edge compresses text for a client that accepts it, decodes stored gzip for one that does not, and
 * rewrites HTML. Each loses the length and the ETag. The headers that stop it are sent only where it would happen,
 * because clients copy them into other objects as if they had been stored.
 */
export function forbidTransforms({ cf }: Request, headers: Record<string, string | undefined>): void {
  if (!cf) return;
  const compresses = /gzip|br|zstd|\*/.test(String(cf.clientAcceptEncoding ?? ""));
  if (!compresses && !headers["content-encoding"] && !headers["content-type"]?.includes("html")) return;
  const stored = headers["cache-control"];
  if (!stored?.includes("no-transform")) headers["cache-control"] = stored ? `${stored}, no-transform` : "no-transform";
  if (compresses) headers["content-encoding"] ??= "identity";
}
