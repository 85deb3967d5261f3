import { Buffer } from "node:buffer";
import { constants, crc32, deflateRawSync } from "node:zlib";

/** RFC 1952: deflate, with no name and no time, from an unknown system. */
export const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);
const FINAL_BLOCK = Uint8Array.of(3, 0);
const BATCH_BYTES = 256 * 1024;
const SAMPLE_BYTES = 4096;
/** Deflate is the slow step, and an invocation has five minutes of CPU. Past this much, bytes are only stored. */
const MAX_DEFLATED_BYTES = 2 * 1024 ** 3;

export function gzipTrailer(crc: number, size: number): Uint8Array {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  return trailer;
}

async function* batches(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < BATCH_BYTES) continue;
    yield Buffer.concat(held);
    held = [];
    size = 0;
  }
  if (size > 0) yield Buffer.concat(held);
}

/** Photos and videos do not shrink, and a sample shows it for a small part of the cost. */
function shrinks(batch: Uint8Array): boolean {
  const sample = batch.subarray(batch.length >> 1).subarray(0, SAMPLE_BYTES);
  return batch.length < BATCH_BYTES || deflateRawSync(sample, { level: 1 }).length < 0.95 * sample.length;
}

/** One gzip member. Each batch is deflated alone and ends on a byte boundary, so nothing piles up for a slow reader. */
export async function* gzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let crc = 0;
  let size = 0;
  let deflated = 0;
  yield GZIP_HEADER;
  for await (const batch of batches(chunks)) {
    crc = crc32(batch, crc);
    size += batch.length;
    const level = deflated < MAX_DEFLATED_BYTES && shrinks(batch) ? 3 : 0;
    if (level > 0) deflated += batch.length;
    yield deflateRawSync(batch, { level, finishFlush: constants.Z_SYNC_FLUSH, chunkSize: BATCH_BYTES });
  }
  yield Buffer.concat([FINAL_BLOCK, gzipTrailer(crc, size)]);
}
