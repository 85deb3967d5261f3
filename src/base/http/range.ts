import { ServiceError } from "../errors.ts";

/** Bytes of an object whose size is known. */
export interface ByteRange {
  offset: number;
  length: number;
}

/** A range as a client asks for it, before the size is known. `last` is inclusive. */
export type RangeSpec = { first: number; last?: number } | { suffix: number };

const MAX_RANGES = 32;

/** Reads a Range header (RFC 9110 14.1.2). Gives undefined if it is malformed, reversed or has over 32 ranges. */
export function parseRanges(header: string): RangeSpec[] | undefined {
  const items = /^bytes=(.*)$/i.exec(header.trim())?.[1]?.split(",", MAX_RANGES + 1);
  if (!items || items.length > MAX_RANGES) return undefined;
  const specs: RangeSpec[] = [];
  for (const item of items) {
    const [, first, last] = /^(\d*)-(\d*)$/.exec(item.trim()) ?? [];
    if (first && last && Number(last) < Number(first)) return undefined;
    if (first) specs.push(last ? { first: Number(first), last: Number(last) } : { first: Number(first) });
    else if (last) specs.push({ suffix: Number(last) });
    else return undefined;
  }
  return specs;
}

/** The bytes that `spec` selects, with its end clamped, or undefined if it selects none. */
export function resolveRange(spec: RangeSpec, size: number): ByteRange | undefined {
  const offset = "suffix" in spec ? Math.max(0, size - spec.suffix) : spec.first;
  const end = "suffix" in spec ? size : Math.min(size, (spec.last ?? size) + 1);
  return offset < end ? { offset, length: end - offset } : undefined;
}

export function contentRange({ offset, length }: ByteRange, size: number): string {
  return `bytes ${offset}-${offset + length - 1}/${size}`;
}

export function unsatisfiableRange(size: number): ServiceError {
  return new ServiceError("InvalidRange", "The requested range is not satisfiable.", {
    details: { ActualObjectSize: String(size) },
    headers: { "content-range": `bytes */${size}` },
  });
}
