import type { BigIntStats } from "node:fs";
import { open, stat } from "node:fs/promises";
import { invalidArgument } from "../errors.ts";
import { sourceChanged } from "../transfer/source.ts";

/** A file as it was at one moment. Reading it fails, before its end, if it has changed since. */
export interface FileSource extends AsyncIterable<Uint8Array> {
  size: number;
  /** Differs once the file has been written to or replaced. */
  stamp: string;
}

const CHUNK_BYTES = 1024 * 1024;

// Unlike the modification time, the change time cannot be set back.
function stampOf({ size, mtimeNs, ctimeNs, ino }: BigIntStats): string {
  return [size, mtimeNs, ctimeNs, ino].join(":");
}

async function* chunksOf(path: string, size: number, stamp: string): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  try {
    let at = 0;
    while (at < size) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - at)), {
        position: at,
      });
      if (bytesRead === 0) break;
      at += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
    if (at < size || stampOf(await stat(path, { bigint: true })) !== stamp) {
      throw sourceChanged(`${path} changed while it was being read, so none of it was stored.`);
    }
  } finally {
    await file.close();
  }
}

/**
 * A source for `client.upload` that never stores a mix of a file's old and new bytes.
 *
 * @example
 * const file = await fileSource("film.mp4");
 * await client.upload("videos", "film.mp4", file, { size: file.size });
 */
export async function fileSource(path: string): Promise<FileSource> {
  const stats = await stat(path, { bigint: true });
  if (!stats.isFile()) throw invalidArgument(`${path} is not a regular file.`);
  const size = Number(stats.size);
  const stamp = stampOf(stats);
  return { size, stamp, [Symbol.asyncIterator]: () => chunksOf(path, size, stamp) };
}
