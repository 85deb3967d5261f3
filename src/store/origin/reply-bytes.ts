import { hasCode } from "../../base/errors.ts";
import { type Body, CHUNK_BYTES, chunksOf, collect } from "../../base/http/body.ts";
import { streamOf } from "../../base/http/chunk-stream.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { log } from "../../base/log.ts";
import { spareMemory } from "../../base/memory-budget.ts";
import { originError } from "./failures.ts";
import { type Origin, pauseBeforeRetry } from "./origin.ts";
import type { Reply } from "./transfer.ts";

/** Copying takes CPU time, of which a request has 300 s. A longer range goes from socket to socket. */
const MAX_RESUMABLE_BYTES = 16 * 1024 ** 3;
const MAX_RESUMES = 100;
/** One chunk, and the copy of it that a stream holds. */
const MEMORY_BYTES = 2 * CHUNK_BYTES;

/** A reply, and the bytes of the object that are in its body. */
export interface RangeReply {
  reply: Reply;
  held: ByteRange;
}

/** Asks the origin for a range of the same version. */
type FetchRange = (range: ByteRange) => Promise<RangeReply>;

export function holds(held: ByteRange, wanted: ByteRange): boolean {
  return held.offset <= wanted.offset && wanted.offset + wanted.length <= held.offset + held.length;
}

/** The `wanted` bytes of a reply that may hold more, because an origin or a proxy may have ignored Range. */
async function* cut({ reply, held }: RangeReply, wanted: ByteRange): AsyncGenerator<Uint8Array> {
  const end = wanted.offset + wanted.length;
  let at = held.offset;
  for await (const chunk of reply.timeout.watch(chunksOf(reply.response.body, held.length))) {
    const useful = chunk.subarray(Math.max(0, wanted.offset - at), Math.max(0, end - at));
    at += chunk.length;
    if (useful.length > 0) yield useful;
    // At the reply's own end the loop runs out instead, which keeps the connection for the next request.
    if (at >= end && end < held.offset + held.length) return;
  }
  if (at < end) throw originError("sent fewer bytes than it announced");
}

async function* resuming(origin: Origin, first: RangeReply, wanted: ByteRange, fetchRange: FetchRange) {
  let rest = wanted;
  let failuresInARow = 0;
  for (let source = first, resumes = 0; ; source = await fetchRange(rest), resumes++) {
    try {
      for await (const chunk of cut(source, rest)) {
        rest = { offset: rest.offset + chunk.length, length: rest.length - chunk.length };
        failuresInARow = 0;
        yield chunk;
      }
      return;
    } catch (error) {
      if (rest.length === 0) return;
      const mayResume = ++failuresInARow < origin.maxAttempts && resumes < MAX_RESUMES;
      if (!mayResume || !hasCode(error, "OriginError")) throw error;
      log.warn("A read from an origin broke off and is resumed", error);
      await pauseBeforeRetry(failuresInARow);
    }
  }
}

/**
 * The `wanted` bytes of an object, starting with a reply that holds them. Each wait has a deadline, and a body that breaks
 * off is resumed from the byte reached, unless the isolate has no memory to spare for counting the bytes.
 */
export async function bytesOf(
  origin: Origin,
  first: RangeReply,
  wanted: ByteRange,
  fetchRange: FetchRange,
): Promise<Body> {
  const chunks = resuming(origin, first, wanted, fetchRange);
  // Read whole, a small body's failure is an error reply and not a broken one.
  if (wanted.length <= CHUNK_BYTES) return collect(chunks, wanted.length, () => new RangeError());
  const { body, headers } = first.reply.response;
  const exact = first.held.length === wanted.length && headers.get("content-length") === String(wanted.length);
  const release = wanted.length <= MAX_RESUMABLE_BYTES ? spareMemory(origin.platform, MEMORY_BYTES) : undefined;
  if (body && exact && !release) return body;
  async function* counted(): AsyncGenerator<Uint8Array> {
    try {
      yield* chunks;
    } finally {
      release?.();
    }
  }
  return streamOf(counted(), wanted.length);
}
