import { withDeadline } from "../../base/deadline.ts";
import { ServiceError } from "../../base/errors.ts";
import { type Body, CHUNK_BYTES } from "../../base/http/body.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { log } from "../../base/log.ts";
import { spareMemory } from "../../base/memory-budget.ts";
import type { Platform } from "../../base/platform.ts";
import { callR2, R2Retries } from "../../base/r2-calls.ts";
import { pieceKey, type Segment } from "./pieces.ts";

/** Copying takes CPU time, of which a request has 300 s. A longer range goes from socket to socket. */
const MAX_RESUMABLE_BYTES = 64 * 1024 ** 3;

/** R2's answer to a range that starts past the end of a piece which has been cut short. */
const R2_BAD_RANGE = /\(10039\)/;

/** The Catalog's next page of the segments that overlap a range. */
export type SegmentPager = (range: ByteRange) => Promise<Segment[]>;

/** The part of a range that one piece holds, as R2 has begun to send it. */
interface Run extends ByteRange {
  body: ReadableStream<Uint8Array>;
}

/**
 * Reads ranges of one object from its pieces. A call to R2 that fails is retried. A piece that breaks off is resumed
 * from the byte reached, unless the isolate has no memory to spare for counting the bytes.
 */
export class PieceReader {
  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
    private page: Segment[],
    private readonly nextPage: SegmentPager,
  ) {}

  /** The first piece is fetched before this resolves, so that its loss is an error and not a broken body. */
  async read(range: ByteRange): Promise<Body> {
    if (range.length === 0) return new Uint8Array(0);
    const first = await this.fetchFrom(range);
    const isWhole = first.length === range.length;
    // One buffer, and the copy of it that a stream holds.
    const memory = 2 * Math.min(range.length, CHUNK_BYTES);
    const release = range.length <= MAX_RESUMABLE_BYTES ? spareMemory(this.platform, memory) : undefined;
    if (!release && isWhole) return first.body;
    if (release && range.length <= CHUNK_BYTES) return this.gather(first, range).finally(release);

    const { readable, writable } = new FixedLengthStream(range.length);
    this.send(first, range, writable, release !== undefined).finally(release);
    return readable;
  }

  /** A short range is read whole before the reply starts, so that the loss of any of its pieces is an error. */
  private async gather(first: Run, range: ByteRange): Promise<Uint8Array> {
    let whole: Uint8Array | undefined;
    let at = 0;
    while (at < range.length) {
      const run = at === 0 ? first : await this.fetchFrom({ offset: range.offset + at, length: range.length - at });
      for await (const chunk of this.chunksOf(run)) {
        if (chunk.length === range.length) return chunk;
        whole ??= new Uint8Array(range.length);
        whole.set(chunk, at);
        at += chunk.length;
      }
    }
    return whole ?? new Uint8Array(0);
  }

  /** Each piece is asked for while the one before it is being sent. A failure breaks the reply. */
  private async send(first: Run, range: ByteRange, reply: WritableStream, resumable: boolean): Promise<void> {
    const end = range.offset + range.length;
    const writer = resumable ? reply.getWriter() : undefined;
    let next: Promise<Run> | undefined;
    let clientIsGone = false;
    try {
      for (let run: Run | undefined = first; run; run = await next) {
        const offset: number = run.offset + run.length;
        next = offset < end ? this.fetchFrom({ offset, length: end - offset }) : undefined;
        next?.catch(() => {});
        if (!writer) {
          await run.body.pipeTo(reply, { preventClose: next !== undefined });
          continue;
        }
        for await (const chunk of this.chunksOf(run)) {
          clientIsGone = true;
          await writer.write(chunk);
          clientIsGone = false;
        }
      }
      await writer?.close();
    } catch (error) {
      if (writer ? !clientIsGone : error instanceof ServiceError) log.error("A read was cut short", error);
      next?.then(({ body }) => body.cancel()).catch(() => {});
      (writer ?? reply).abort(error).catch(() => {});
    }
  }

  /** The bytes of one run. Each chunk is the caller's only until it asks for the next. */
  private async *chunksOf(run: Run): AsyncGenerator<Uint8Array> {
    const seconds = this.platform.config.STORAGE_TIMEOUT_SECONDS;
    const retries = new R2Retries();
    let reader = run.body.getReader({ mode: "byob" });
    let buffer: ArrayBuffer | undefined;
    let left = run.length;
    try {
      while (left > 0) {
        const wanted = Math.min(left, CHUNK_BYTES);
        // One byte more than is due, so that the read which takes the last bytes also finds the end.
        const room = wanted === left ? wanted + 1 : wanted;
        const view = new Uint8Array(buffer ?? new ArrayBuffer(wanted + 1), 0, room);
        let chunk: Uint8Array<ArrayBuffer> | undefined;
        try {
          chunk = (await withDeadline(seconds, reader.readAtLeast(room, view))).value;
          if (!chunk?.length || chunk.length > wanted) throw new Error("R2 sent another length than it announced.");
        } catch (error) {
          buffer = undefined;
          reader.cancel().catch(() => {});
          await retries.after(error);
          const rest = await this.fetchFrom({ offset: run.offset + run.length - left, length: left });
          reader = rest.body.getReader({ mode: "byob" });
          continue;
        }
        retries.reset();
        buffer = chunk.buffer;
        left -= chunk.length;
        yield chunk;
      }
    } finally {
      if (left > 0) reader.cancel().catch(() => {});
    }
  }

  /** As much of the start of `range` as one piece holds. */
  private async fetchFrom(range: ByteRange): Promise<Run> {
    const holdsStart = ({ offset, size }: Segment): boolean => offset <= range.offset && range.offset < offset + size;
    let segment = this.page.find(holdsStart);
    if (!segment) {
      this.page = await this.nextPage(range);
      segment = this.page.find(holdsStart);
    }
    if (!segment)
      throw new ServiceError("DataLost", "The object was replaced, and its bytes purged, while it was read.");

    const { env, config } = this.platform;
    const offset = range.offset - segment.offset;
    const length = Math.min(range.length, segment.size - offset);
    const key = pieceKey(this.bucketId, segment.piece);
    const options = length < segment.size ? { range: { offset, length } } : {};
    const piece = await callR2(config, () => env.PIECES.get(key, options)).catch((error) => {
      if (!R2_BAD_RANGE.test(String(error))) throw error;
    });
    if (piece?.size === segment.size) return { offset: range.offset, length, body: piece.body };

    await piece?.body.cancel();
    log.error(`The piece ${key} is ${piece === null ? "missing" : "of the wrong size"}.`);
    throw new ServiceError(
      "DataLost",
      'A piece of this object is missing or damaged. Run "selvedge fsck" on its bucket.',
    );
  }
}
