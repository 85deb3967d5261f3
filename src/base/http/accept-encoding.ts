/** Those of `offered` that the client takes (RFC 9110 12.5.3): by its preference, then by ours. */
export function acceptedEncodings<Coding extends string>(
  { cf, headers }: Request,
  offered: readonly Coding[],
): Coding[] {
  // The edge rewrites the header, and keeps what the client sent.
  const header = String((cf ? cf.clientAcceptEncoding : headers.get("accept-encoding")) ?? "").toLowerCase();
  const weights = new Map<string, number>();
  for (const item of header.split(",")) {
    const [name = "", parameter = "q=1"] = item.split(";");
    weights.set(name.trim(), Number(parameter.split("=")[1]));
  }
  const weightOf = (coding: string): number =>
    weights.get(coding) ?? weights.get("*") ?? (coding === "identity" ? 1 : 0);
  return offered.filter((coding) => weightOf(coding) > 0).sort((a, b) => weightOf(b) - weightOf(a));
}
