import type { Config } from "../../base/config.ts";
import { bitsAnId, type FilterShape, shapeFor } from "./bloom.ts";

/** Below this a filter saves nothing, and a small bucket's collection is all but exact. */
const MIN_PIECES = 1000;
const HEADROOM = 1.1;
/** At the default size and rate, enough for more pieces than a Catalog can name. */
const MAX_FILTERS = 16;
const MAX_FORKS = 4;
/** A filter with this many times the ids that it was sized for passes too much to be worth a sweep. */
const OVERFULL = 2;
const ID_SPACE = 0x10000;

/** The piece ids from `from` up to but not including `to`. The bounds compare with ids as text. */
export interface IdRange {
  from: string;
  to: string;
}

export interface FilterPlan {
  range: IdRange;
  shape: FilterShape;
  /** The parts of `range`, which are scanned side by side. */
  forks: IdRange[];
}

type Sizing = Pick<Config, "GC_FALSE_POSITIVE_RATE" | "GC_MAX_FILTER_BYTES" | "GC_BATCH_SIZE">;

function bound(share: number): string {
  return share === 1
    ? "g"
    : Math.floor(share * ID_SPACE)
        .toString(16)
        .padStart(4, "0");
}

/** The filters for a bucket of about `pieces`. One too large for a single filter is shared among several, by id. */
export function planFilters(pieces: number, seed: number, config: Sizing): FilterPlan[] {
  const { GC_FALSE_POSITIVE_RATE: rate, GC_MAX_FILTER_BYTES: maxBytes, GC_BATCH_SIZE: batch } = config;
  const expected = Math.max(pieces * HEADROOM, MIN_PIECES);
  const filters = Math.min(Math.ceil((expected * bitsAnId(rate)) / 8 / maxBytes), MAX_FILTERS);
  const forks = Math.max(1, Math.min(Math.ceil(pieces / filters / batch), MAX_FORKS));
  const range = (first: number, count: number): IdRange => ({
    from: bound(first / (filters * forks)),
    to: bound((first + count) / (filters * forks)),
  });
  return Array.from({ length: filters }, (_, filter) => ({
    range: range(filter * forks, forks),
    shape: shapeFor(expected / filters, rate, seed, maxBytes),
    forks: Array.from({ length: forks }, (_, fork) => range(filter * forks + fork, 1)),
  }));
}

export function isOverfull({ tableBytes }: FilterShape, pieceCount: number, falsePositiveRate: number): boolean {
  return pieceCount * bitsAnId(falsePositiveRate) > OVERFULL * tableBytes * 8;
}
