import { byobReader, CHUNK_BYTES } from "../../base/http/body.ts";
import { spareMemory, UNCOUNTED_BYTES } from "../../base/memory-budget.ts";
import type { Platform } from "../../base/platform.ts";

/** A body this small goes to the network in one write, so watching it would tell nothing. */
const ONE_WRITE_BYTES = 64 * 1024;
/** Counting takes CPU time, of which a request has 300 s. A larger body is left alone rather than put at risk. */
const MAX_COUNTED_BYTES = 64 * 1024 ** 3;

/** How a reply's body went. Both `bytesSent` and `complete` are null for one that was too large to count. */
export interface Transfer {
  bytesSent: number | null;
  complete: boolean | null;
  firstByteAt: number;
  endedAt: number;
}

interface Source {
  /** The chunk is the caller's only until the next call. */
  next(least: number): Promise<Uint8Array | undefined>;
  cancel(): Promise<void>;
}

/** Reads into one large buffer again and again. The runtime's own 4 KiB chunks make a download 20 times slower. */
function sourceOf(body: ReadableStream<Uint8Array>, bufferBytes: number): Source {
  const reader = byobReader(body);
  if (!reader) {
    const plain = body.getReader();
    return { next: async () => (await plain.read()).value, cancel: () => plain.cancel() };
  }
  let buffer = new Uint8Array(bufferBytes);
  return {
    async next(least) {
      const { value } = await reader.readAtLeast(Math.min(least, bufferBytes), buffer);
      if (!value?.length) return undefined;
      buffer = new Uint8Array(value.buffer);
      return value;
    },
    cancel: () => reader.cancel(),
  };
}

async function pour(
  source: Source,
  sink: WritableStream,
  length: number | undefined,
  left: AbortSignal,
): Promise<Transfer> {
  const writer = sink.getWriter();
  let bytesSent = 0;
  let bytesTaken = 0;
  let firstByteAt: number | undefined;
  const copy = async (): Promise<void> => {
    // The first bytes do not wait for more. Nor does a body of unknown length, which may trickle to keep a client waiting.
    for (let chunk = await source.next(1); chunk; chunk = await source.next(length === undefined ? 1 : CHUNK_BYTES)) {
      firstByteAt ??= Date.now();
      // A chunk counts from when it is handed over, since the client may get part of one whose write then fails.
      bytesSent += chunk.length;
      await writer.write(chunk);
      bytesTaken = bytesSent;
    }
    await writer.close();
  };
  let complete = true;
  try {
    await new Promise<void>((resolve, reject) => {
      // A source that has stalled would never find out that the client has gone.
      left.addEventListener("abort", () => reject(left.reason));
      copy().then(resolve, reject);
    });
  } catch (error) {
    complete = bytesTaken === length;
    void Promise.allSettled([source.cancel(), writer.abort(error)]);
  }
  return { bytesSent, complete, firstByteAt: firstByteAt ?? Date.now(), endedAt: Date.now() };
}

/**
 * The reply to send in the place of `response`, and how its body went. A stream does not tell its length, so the
 * Content-Length header has to.
 */
export function metered(
  platform: Platform,
  request: Request,
  response: Response,
): { reply: Response; transfer: Promise<Transfer> } {
  const unwatched = (bytesSent: number | null, complete: boolean | null): ReturnType<typeof metered> => ({
    reply: response,
    transfer: Promise.resolve({ bytesSent, complete, firstByteAt: Date.now(), endedAt: Date.now() }),
  });
  if (request.signal.aborted) return unwatched(0, false);
  if (request.method === "HEAD" || !response.body) return unwatched(0, true);
  const declared = response.headers.get("content-length");
  const length = declared === null ? undefined : Number(declared);
  if (length !== undefined && length <= ONE_WRITE_BYTES) return unwatched(length, true);
  if (length !== undefined && length > MAX_COUNTED_BYTES) return unwatched(null, null);
  const { readable, writable } = length === undefined ? new IdentityTransformStream() : new FixedLengthStream(length);
  const reply = new Response(readable, { status: response.status, headers: response.headers, encodeBody: "manual" });
  // With no memory to spare, the bytes are still counted, through a smaller buffer.
  const release = spareMemory(platform, 2 * CHUNK_BYTES);
  const source = sourceOf(response.body, release ? CHUNK_BYTES : UNCOUNTED_BYTES);
  return { reply, transfer: pour(source, writable, length, request.signal).finally(release) };
}
