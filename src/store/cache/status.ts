/** How a name was answered: from a cache, by the store, or from an expired copy, while it is refreshed or the origin fails. */
export type Basis = "trusted" | "unseen" | "revalidated" | "stale" | "bridged";

export interface Outcome {
  basis: Basis;
  /** How much longer the name is trusted. */
  msLeft: number;
  /** Where the first bytes came from. `store` bytes are kept, and `bypass` bytes are not. */
  bytes?: "memory" | "edge" | "store" | "bypass";
}

function parameters({ basis, msLeft, bytes }: Outcome): string {
  const ttl = `ttl=${Math.floor(msLeft / 1000)}`;
  if (bytes === "bypass") return "fwd=bypass";
  if (bytes === "store") return `fwd=${basis === "unseen" ? "uri-miss" : "miss"}; stored`;
  if (basis === "bridged") return `hit; ${ttl}; detail=origin-failed`;
  if (basis === "stale") return `hit; ${ttl}; detail=stale-while-revalidate`;
  if (basis === "trusted") return `hit; ${ttl}; detail=${bytes ?? "memory"}`;
  if (bytes) return `fwd=stale; fwd-status=304; detail=${bytes}`;
  return basis === "unseen" ? "fwd=uri-miss" : "fwd=stale";
}

/** The value of `Cache-Status` (RFC 9211). */
export function cacheStatus(outcome: Outcome | undefined): string {
  return `Selvedge; ${outcome ? parameters(outcome) : "fwd=bypass"}`;
}
