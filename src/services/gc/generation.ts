import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { unzipSync, zipSync } from "fflate";
import * as v from "valibot";
import { BloomFilter, FilterFormatError } from "./bloom.ts";
import type { RunPlan } from "./step.ts";

/** Holds the name of the newest complete generation. */
export const LATEST = "LATEST";

// An entry of a zip, format 1: a line of JSON, the filter, and the SHA-256 of those two.
const DIGEST_BYTES = 32;
const NEWLINE = 0x0a;
const header = v.object({
  format: v.literal(1),
  generation: v.string(),
  bucketId: v.string(),
  range: v.object({ from: v.string(), to: v.string() }),
  cutOff: v.number(),
  pieceCount: v.number(),
});

export type FilterHeader = Omit<v.InferOutput<typeof header>, "format">;

/** A filter of the live pieces in one range of a bucket's ids. It applies only to pieces stored before `cutOff`. */
export interface PublishedFilter extends FilterHeader {
  filter: BloomFilter;
}

/** The name of a run's generation, which is its set of filters. Names sort by time. */
export function generationOf({ startedAt, dryRun }: RunPlan): string {
  return new Date(startedAt).toISOString() + (dryRun ? "-dry-run" : "");
}

/** When the generation that holds this R2 key was made, and whether by a dry run. Undefined for any other key. */
export function parseZipKey(key: string): { name: string; startedAt: number; dryRun: boolean } | undefined {
  const [, name, time = "", dryRun] = /^((\d{4}-[\dT:.-]+Z)(-dry-run)?)\/bloomfilters-\d+\.zip$/.exec(key) ?? [];
  return name === undefined ? undefined : { name, startedAt: Date.parse(time), dryRun: dryRun !== undefined };
}

export function zipKey(generation: string, zip: number): string {
  return `${generation}/bloomfilters-${zip}.zip`;
}

export function filterName(bucketId: string, { from }: FilterHeader["range"]): string {
  return `${bucketId}-${from}`;
}

function sha256(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}

export function packFilters(filters: readonly PublishedFilter[]): Uint8Array {
  const entries = filters.map(({ filter, ...fields }) => {
    const body = Buffer.concat([Buffer.from(`${JSON.stringify({ format: 1, ...fields })}\n`), filter.bytes]);
    return [filterName(fields.bucketId, fields.range), Buffer.concat([body, sha256(body)])];
  });
  // A full filter's bits look random, so it does not compress.
  return zipSync(Object.fromEntries(entries), { level: 0 });
}

function entryOf(zip: Uint8Array, name: string): Uint8Array | undefined {
  try {
    return unzipSync(zip, { filter: (file) => file.name === name && file.compression === 0 })[name];
  } catch {
    throw new FilterFormatError("Its zip cannot be read.");
  }
}

/** Throws FilterFormatError if the filter is missing, damaged or from another generation. */
export function unpackFilter(zip: Uint8Array, generation: string, name: string): PublishedFilter {
  const entry = entryOf(zip, name);
  if (!entry) throw new FilterFormatError("It is not in its zip.");
  const body = entry.subarray(0, -DIGEST_BYTES);
  if (!sha256(body).equals(entry.subarray(-DIGEST_BYTES))) throw new FilterFormatError("Its digest does not match.");
  const end = body.indexOf(NEWLINE);
  const parsed = v.safeParse(
    v.pipe(v.string(), v.parseJson(), header),
    new TextDecoder().decode(body.subarray(0, end)),
  );
  if (!parsed.success) throw new FilterFormatError("Its header is of an unknown format.");
  const { format, ...fields } = parsed.output;
  if (fields.generation !== generation || filterName(fields.bucketId, fields.range) !== name) {
    throw new FilterFormatError("It belongs to another bucket or generation.");
  }
  const filter = BloomFilter.parse(body.subarray(end + 1));
  if (filter.isEmpty !== (fields.pieceCount === 0))
    throw new FilterFormatError("Its contents do not match its piece count.");
  return { ...fields, filter };
}
