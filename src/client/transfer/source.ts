import { invalidArgument, SelvedgeError } from "../errors.ts";
import type { Bytes } from "../http/transport.ts";

/** Text is sent as UTF-8. */
export type Chunk = string | ArrayBuffer | ArrayBufferView;

/** A stream may be of any length. Node's streams are async iterables. */
export type UploadSource = Chunk | Blob | ReadableStream<Chunk> | AsyncIterable<Chunk>;

export interface OpenedSource {
  size?: number;
  contentType?: string;
  next(): Promise<IteratorResult<Chunk>>;
  /** Cancels the source, if it is a stream. */
  close(reason: unknown): Promise<unknown>;
}

function isChunk(value: unknown): value is Chunk {
  return typeof value === "string" || value instanceof ArrayBuffer || ArrayBuffer.isView(value);
}

export function toBytes(chunk: Chunk): Bytes {
  if (!isChunk(chunk)) throw invalidArgument("Only bytes and text can be written to an object.");
  if (typeof chunk === "string") return new Uint8Array(new TextEncoder().encode(chunk));
  if (!ArrayBuffer.isView(chunk)) return new Uint8Array(chunk);
  const { buffer, byteOffset, byteLength } = chunk;
  // `fetch` does not accept a view of shared memory.
  if (buffer instanceof ArrayBuffer) return new Uint8Array(buffer, byteOffset, byteLength);
  return Uint8Array.from(new Uint8Array(buffer, byteOffset, byteLength));
}

export function openSource(source: UploadSource): OpenedSource {
  if (isChunk(source)) {
    const bytes = toBytes(source);
    const chunks = [bytes].values();
    return { size: bytes.length, next: async () => chunks.next(), close: async () => {} };
  }
  if (source instanceof Blob) {
    return { ...openSource(source.stream()), size: source.size, contentType: source.type || undefined };
  }
  // Safari's streams are not async iterables.
  if (source instanceof ReadableStream) {
    const reader = source.getReader();
    const next = async (): Promise<IteratorResult<Chunk>> => {
      const { done, value } = await reader.read();
      return done ? { done, value: undefined } : { value };
    };
    return { next, close: (reason) => reader.cancel(reason) };
  }
  const chunks = source?.[Symbol.asyncIterator]?.();
  if (!chunks) throw invalidArgument("An upload's source is bytes, text, a Blob, a stream or an async iterable.");
  return { next: () => chunks.next(), close: async () => chunks.return?.() };
}

export function sourceChanged(message: string): SelvedgeError {
  return new SelvedgeError("SourceChanged", message);
}
