import { ServiceError } from "../errors.ts";
import { etagListHas } from "../integrity/etag.ts";

export interface Validators {
  /** Without quotes. */
  etag: string;
  modified: number;
}

/** The header that failed, "not-modified" for a 304, or undefined to go ahead. */
export type Verdict = "If-Match" | "If-Unmodified-Since" | "not-modified" | undefined;

/** Headers, or a map of them by lower-case name. */
type HeaderSource = { get(name: string): string | null | undefined };

export function httpDate(time: number): string {
  return new Date(time).toUTCString();
}

/** HTTP dates have whole seconds. An absent or unreadable date gives NaN, with which every comparison is false. */
function secondsAfter(modified: number, date: string | null | undefined): number {
  return date ? Math.floor(modified / 1000) - Math.floor(Date.parse(date) / 1000) : Number.NaN;
}

/** Evaluates a read's preconditions in the order of RFC 9110 13.2.2. `prefix` is for `x-amz-copy-source-`. */
export function judgeRead(headers: HeaderSource, { etag, modified }: Validators, prefix = ""): Verdict {
  const ifMatch = headers.get(`${prefix}if-match`) ?? null;
  if (ifMatch !== null) {
    if (!etagListHas(ifMatch, etag, "strong")) return "If-Match";
  } else if (secondsAfter(modified, headers.get(`${prefix}if-unmodified-since`)) > 0) {
    return "If-Unmodified-Since";
  }
  const ifNoneMatch = headers.get(`${prefix}if-none-match`) ?? null;
  const unchanged =
    ifNoneMatch === null
      ? secondsAfter(modified, headers.get(`${prefix}if-modified-since`)) <= 0
      : etagListHas(ifNoneMatch, etag, "weak");
  return unchanged ? "not-modified" : undefined;
}

/** Whether a Range header still applies, given If-Range (RFC 9110 13.1.5). */
export function rangeApplies(headers: HeaderSource, { etag, modified }: Validators): boolean {
  const ifRange = headers.get("if-range") ?? null;
  if (ifRange === null) return true;
  return / GMT$/.test(ifRange) ? secondsAfter(modified, ifRange) === 0 : etagListHas(ifRange, etag, "strong");
}

export function preconditionFailed(condition: string): ServiceError {
  return new ServiceError("PreconditionFailed", "At least one of the pre-conditions you specified did not hold.", {
    details: { Condition: condition },
  });
}
