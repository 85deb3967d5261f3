import { pipeline, Readable } from "node:stream";
import { createGunzip, createInflateRaw } from "node:zlib";
import { pauseEvery } from "../../base/pause.ts";

const OUTPUT_BYTES = 64 * 1024;
/** A caller that skips to a range takes the output without ever waiting for the network. */
const PAUSE_EVERY_BYTES = 4 * 1024 * 1024;

/**
 * Decompresses a chunk at a time, however far the input expands. The runtime's DecompressionStream would hold all
 * that one input chunk gives, which is up to a thousand times its size.
 */
export async function* inflate(chunks: AsyncIterable<Uint8Array>, format: "gzip" | "raw"): AsyncGenerator<Uint8Array> {
  const inflater = (format === "gzip" ? createGunzip : createInflateRaw)({ chunkSize: OUTPUT_BYTES });
  const worked = pauseEvery(PAUSE_EVERY_BYTES);
  // A failure on either side destroys the inflater, and so is thrown here.
  for await (const chunk of pipeline(Readable.from(chunks, { highWaterMark: 1 }), inflater, () => {})) {
    yield chunk;
    await worked(chunk.length);
  }
}

/** Whether `inflate` failed because of its input, and not because that could not be read. */
export function isCorrupt(error: unknown): boolean {
  return error instanceof Error && "code" in error && String(error.code).startsWith("Z_");
}
