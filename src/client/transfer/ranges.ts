import type { Connection } from "../connection.ts";
import { hasCode, SelvedgeError } from "../errors.ts";
import { networkFailure } from "../http/failure.ts";
import { backoffMs, isTransient, pause } from "../http/retry.ts";
import type { Bytes } from "../http/transport.ts";
import { bareEtag, type StoredObject } from "../objects/object-info.ts";

/** From `start` up to, and not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

type Body = ReadableStream<Bytes> | null;

function objectChanged({ key }: StoredObject, cause?: unknown): SelvedgeError {
  const message = `"${key}" was replaced or deleted while it was being read. Read it again.`;
  return new SelvedgeError("ObjectChanged", message, { cause });
}

export function asObjectChanged(object: StoredObject): (error: unknown) => never {
  return (error) => {
    throw hasCode(error, "PreconditionFailed", "NoSuchKey", "NotFound") ? objectChanged(object, error) : error;
  };
}

async function request(
  connection: Connection,
  object: StoredObject,
  { start, end }: Span,
  signal?: AbortSignal,
): Promise<Body> {
  const { bucket, key, versionId, etag, size } = object;
  // `fetch` or a proxy would decompress an object that is stored compressed, so the reply must not say that it is.
  const query = { versionId, "response-content-encoding": "identity" };
  const headers = { range: `bytes=${start}-${end - 1}`, "if-match": etag ? `"${etag}"` : undefined };
  const reply = await connection.s3({ bucket, key, query, headers, signal }).catch(asObjectChanged(object));
  const isSame = bareEtag(reply.headers.get("etag") ?? etag) === etag;
  if (isSame && (reply.status === 206 || end - start === size)) return reply.body;
  await reply.body?.cancel();
  throw isSame ? new SelvedgeError("UnexpectedReply", "The server ignored a Range header.") : objectChanged(object);
}

/** A body's chunks. It times out if the server stops sending, but not if the caller stops reading. */
async function* chunksOf({ endpoint, transport }: Connection, body: Body): AsyncGenerator<Bytes> {
  const reader = body?.getReader();
  const close = (): void => void reader?.cancel().catch(() => {});
  try {
    while (reader) {
      const timer = setTimeout(close, transport.timeoutMs);
      const { done, value } = await reader.read().finally(() => clearTimeout(timer));
      if (done) return;
      yield value;
    }
  } catch (error) {
    throw networkFailure(new URL(endpoint).host, error);
  } finally {
    close();
  }
}

/**
 * Exactly the bytes of a span of one object. If the connection breaks, it resumes while retries make progress.
 *
 * @param opened The body of a reply that already starts at the span's start.
 */
export async function* readSpan(
  connection: Connection,
  object: StoredObject,
  { start, end }: Span,
  signal?: AbortSignal,
  opened?: Body,
): AsyncGenerator<Bytes> {
  const { retry } = connection.transport;
  let at = start;
  for (let failures = 0, body = opened; at < end; body = undefined) {
    body ??= await request(connection, object, { start: at, end }, signal);
    try {
      for await (const chunk of chunksOf(connection, body)) {
        signal?.throwIfAborted();
        if (chunk.length === 0) continue;
        if (at + chunk.length > end)
          throw new SelvedgeError("ChecksumMismatch", `Too many bytes came for "${object.key}".`);
        at += chunk.length;
        failures = 0;
        yield chunk;
      }
      if (at < end)
        throw new SelvedgeError("IncompleteBody", `"${object.key}" stopped coming at byte ${at} of ${end}.`);
    } catch (error) {
      signal?.throwIfAborted();
      if (!isTransient(error) || (at < end && ++failures >= retry.attempts)) throw error;
      if (at < end) await pause(backoffMs(retry, failures), signal);
    }
  }
}

export async function collectBytes(chunks: AsyncIterable<Uint8Array>, length: number): Promise<Bytes> {
  const bytes = new Uint8Array(length);
  let at = 0;
  for await (const chunk of chunks) {
    bytes.set(chunk, at);
    at += chunk.length;
  }
  return bytes;
}
