import { pipeline, Readable } from "node:stream";
import { createGunzip, createInflateRaw } from "node:zlib";

const OUTPUT_BYTES = 64 * 1024;

/**
 * Decompresses a chunk at a time, however far the input expands. The runtime's DecompressionStream would hold all
 * that one input chunk gives, which is up to a thousand times its size.
 */
export async function* inflate(chunks: AsyncIterable<Uint8Array>, format: "gzip" | "raw"): AsyncGenerator<Uint8Array> {
  const inflater = (format === "gzip" ? createGunzip : createInflateRaw)({ chunkSize: OUTPUT_BYTES });
  // A failure on either side destroys the inflater, and so is thrown here.
  yield* pipeline(Readable.from(chunks, { highWaterMark: 1 }), inflater, () => {});
}

/** Whether `inflate` failed because of its input, and not because that could not be read. */
export function isCorrupt(error: unknown): boolean {
  return error instanceof Error && "code" in error && String(error.code).startsWith("Z_");
}
