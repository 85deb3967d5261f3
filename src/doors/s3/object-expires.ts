import { parseIsoTime } from "./iso-time.ts";
import { invalidArgument } from "./request.ts";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const TERM = /(\d+(?:\.\d+)?)(ms|[smhd])/g;
const LATEST = Date.UTC(9999, 11, 31);

function duration(text: string): number {
  if (text.replace(TERM, "") !== "+") return Number.NaN;
  return [...text.matchAll(TERM)].reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0);
}

/** Storj's `X-Amz-Meta-Object-Expires`: `+2h30m`, an RFC 3339 time, or `none`. */
export function parseObjectExpires(text: string | undefined, now: number): number | undefined {
  if (!text || text.toLowerCase() === "none") return undefined;
  const time = text.startsWith("+") ? Math.ceil(now + duration(text)) : parseIsoTime(text);
  if (time > now && time <= LATEST) return time;
  const message = 'X-Amz-Meta-Object-Expires must be a duration such as +2h30m, a future RFC 3339 time, or "none".';
  throw invalidArgument("x-amz-meta-object-expires", text, message);
}
