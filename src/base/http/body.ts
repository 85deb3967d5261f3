import { Buffer } from "node:buffer";

/** Bytes in memory, or a stream whose length the runtime knows. */
export type Body = Uint8Array | ReadableStream<Uint8Array>;

/** Headers for a reply, by lower-case name. Those that are undefined are left out. */
export type ReplyHeaders = Record<string, string | undefined>;

/** Large reads keep JavaScript out of the way: in the runtime's own 4 KiB chunks a transfer is ten times slower. */
export const CHUNK_BYTES = 256 * 1024;

/** Undefined for a stream that JavaScript made, which gives only its own chunks. */
export function byobReader(stream: ReadableStream<Uint8Array>): ReadableStreamBYOBReader | undefined {
  try {
    return stream.getReader({ mode: "byob" });
  } catch {
    return undefined;
  }
}

/**
 * Reads a body in chunks of up to 256 KiB, none empty. `size`, if known, only spares memory and a last read.
 * A caller that stops early leaves the stream locked; `cancel` says whether to end it then.
 */
export async function* chunksOf(
  body: Body | null,
  size?: number,
  cancel = true,
  chunkBytes = CHUNK_BYTES,
): AsyncGenerator<Uint8Array> {
  if (!(body instanceof ReadableStream)) {
    if (body?.length) yield body;
    return;
  }
  const reader = byobReader(body);
  if (!reader) return yield* body.values({ preventCancel: !cancel });
  let ended = false;
  try {
    for (let left = size ?? Number.POSITIVE_INFINITY; !ended; ) {
      // One byte more than is due, so that the read which takes the last bytes also finds the end.
      const wanted = left >= 0 ? Math.min(left + 1, chunkBytes) : chunkBytes;
      const { value, done } = await reader.readAtLeast(wanted, new Uint8Array(wanted));
      const length = value?.length ?? 0;
      ended = done || length < wanted;
      left -= length;
      if (value && length > 0) yield value;
    }
  } finally {
    if (!ended && cancel) reader.cancel().catch(() => {});
    else reader.releaseLock();
  }
}

export function concat(chunks: Uint8Array[]): Uint8Array {
  return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
}

/** Gathers chunks in memory, and throws `tooLarge()` as soon as they pass `limit` bytes. */
export async function collect(
  chunks: AsyncIterable<Uint8Array>,
  limit: number,
  tooLarge: () => Error,
): Promise<Uint8Array> {
  const gathered: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    gathered.push(chunk);
  }
  return concat(gathered);
}

/** A response whose bytes go out as they are. Without "manual", the runtime would compress a stored gzip again. */
export function verbatim(body: Body | string | null, status: number, headers: ReplyHeaders): Response {
  const response = new Response(body, { status, encodeBody: "manual" });
  setHeaders(response.headers, headers);
  return response;
}

/** Lets go of whatever would have streamed the body of a reply that will not be sent. */
export function discardReply(reply: unknown): void {
  if (reply instanceof Response) reply.body?.cancel().catch(() => {});
}

/** The runtime takes headers one by one in half the time that it takes a record, and a quarter that of a list. */
export function setHeaders(target: Headers, headers: ReplyHeaders): void {
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) target.set(name, value);
  }
}
