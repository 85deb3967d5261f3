import { checkWhole } from "../whole-number.ts";

export const MIB = 1024 * 1024;
export const MAX_PARTS = 10_000;
export const MIN_PART_BYTES = 5 * MIB;
/** Cloudflare refuses a request body of more than 100 MB. */
export const MAX_PART_BYTES = 95 * MIB;
const DEFAULT_PART_BYTES = 8 * MIB;
const PARTS_PER_DOUBLING = 1000;
const MAX_DOUBLINGS = 3;

/** The size of each part, by its number. When the length is not known and no size is chosen, later parts grow. */
export function partSizes(length: number | undefined, chosen: number | undefined): (partNumber: number) => number {
  const least = checkWhole("partSize", chosen ?? DEFAULT_PART_BYTES, MIN_PART_BYTES, MAX_PART_BYTES);
  if (length === undefined && chosen === undefined) {
    return (partNumber) => least * 2 ** Math.min(MAX_DOUBLINGS, Math.floor((partNumber - 1) / PARTS_PER_DOUBLING));
  }
  checkWhole("An upload's size in bytes", length ?? 0, 0, MAX_PARTS * MAX_PART_BYTES);
  const size = Math.max(least, Math.ceil((length ?? 0) / MAX_PARTS / MIB) * MIB);
  return () => size;
}
