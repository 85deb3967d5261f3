import { type Body, CHUNK_BYTES, chunksOf, collect } from "../../base/http/body.ts";
import { streamOf } from "../../base/http/chunk-stream.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { originError } from "./failures.ts";
import type { Reply } from "./transfer.ts";

/** Past this the bytes go from socket to socket, which costs no CPU time, and a stall is the client's to time. */
const MAX_WATCHED_BYTES = 64 * 1024 * 1024;

export function holds(held: ByteRange, wanted: ByteRange): boolean {
  return held.offset <= wanted.offset && wanted.offset + wanted.length <= held.offset + held.length;
}

async function* cut({ response, watchdog }: Reply, held: ByteRange, wanted: ByteRange): AsyncGenerator<Uint8Array> {
  const end = wanted.offset + wanted.length;
  let at = held.offset;
  for await (const chunk of watchdog.watch(chunksOf(response.body, held.length))) {
    const useful = chunk.subarray(Math.max(0, wanted.offset - at), Math.max(0, end - at));
    at += chunk.length;
    if (useful.length > 0) yield useful;
    // At the reply's own end the loop runs out instead, which keeps the connection for the next request.
    if (at >= end && end < held.offset + held.length) return;
  }
  if (at < end) throw originError("sent fewer bytes than it announced");
}

/** The `wanted` bytes of a reply that holds them, and maybe more: an origin or a proxy may have ignored Range. */
export async function bytesOf(reply: Reply, held: ByteRange, wanted: ByteRange): Promise<Body> {
  const { body, headers } = reply.response;
  const exact = held.length === wanted.length && headers.get("content-length") === String(held.length);
  if (body && exact && wanted.length > MAX_WATCHED_BYTES) return body;
  const chunks = cut(reply, held, wanted);
  // Read whole, a small body's failure is an error reply and not a broken one.
  if (wanted.length <= CHUNK_BYTES) return collect(chunks, wanted.length, () => new RangeError());
  return streamOf(chunks, wanted.length);
}
