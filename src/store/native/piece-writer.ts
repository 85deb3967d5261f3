import { Buffer } from "node:buffer";
import { withDeadline } from "../../base/deadline.ts";
import { ServiceError } from "../../base/errors.ts";
import { ByteReader } from "../../base/http/byte-reader.ts";
import { md5Mismatch, type VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import { uploadMemory, withMemory } from "../../base/memory-budget.ts";
import type { Platform } from "../../base/platform.ts";
import { callR2 } from "../../base/r2-calls.ts";
import { randomId } from "../../base/random-id.ts";
import { INLINE_BYTES, MAX_SEGMENTS, type NewSegment, pieceKey } from "./pieces.ts";

/** Up to this size a piece is gathered in memory, which is quicker than a stream. */
const GATHERED_BYTES = 512 * 1024;
/** R2 must be told a piece's length, so an upload of unknown length is cut into pieces that fit in memory. */
const UNSIZED_SEGMENT_BYTES = 2 * 1024 * 1024;

/** R2 ends an error's message with its code. */
const R2_BAD_DIGEST = /\(10037\)/;

/** Hears of each stored segment, in whatever order they finish. At the last, the upload has been verified. */
export type SegmentListener = (segment: NewSegment, index: number, last: boolean) => Promise<void>;

interface WriteOptions {
  mayInline?: boolean;
  listener?: SegmentListener;
}

/** Cuts one upload into pieces in R2. While R2 finishes one piece, the next is being sent. */
export class PieceWriter {
  /** Every piece written, in order. After a failure, these are what is left to discard. */
  readonly segments: NewSegment[] = [];

  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
  ) {}

  /** Stores the upload as pieces, unless `mayInline` and it is small enough: then its bytes come back instead. */
  write(upload: VerifiedUpload, options: WriteOptions): Promise<Uint8Array | undefined> {
    const memory = uploadMemory(upload.expected.size, UNSIZED_SEGMENT_BYTES);
    return withMemory(this.platform, memory, () => this.writePieces(upload, options));
  }

  private async writePieces(
    upload: VerifiedUpload,
    { mayInline, listener }: WriteOptions,
  ): Promise<Uint8Array | undefined> {
    const reader = new ByteReader(upload);
    const { size } = upload.expected;
    const most = Math.min(this.platform.config.SEGMENT_BYTES, size ?? UNSIZED_SEGMENT_BYTES);
    const md5 = size !== undefined && size > INLINE_BYTES && size <= most ? upload.handOverMd5() : undefined;
    const finishing: Promise<void>[] = [];
    try {
      let last = await reader.atEnd();
      if (last && mayInline) return new Uint8Array(0);
      for (let index = 0; !last; index++) {
        if (index === MAX_SEGMENTS) throw tooManySegments();
        await finishing[index - 2];
        const length = size === undefined ? most : Math.min(most, size - index * most);
        const bytes = size === undefined || length <= GATHERED_BYTES ? await reader.read(length) : undefined;
        if (bytes && mayInline && index === 0 && bytes.length <= INLINE_BYTES) return bytes;
        const { stored } = bytes ? { stored: this.putBytes(bytes, md5) } : await this.stream(reader, length, md5);
        const ended = reader.atEnd();
        const finished = stored.then(async (segment) => {
          this.segments[index] = segment;
          if (index === 0 && (await ended)) checkStored(segment, upload.measured.md5);
          await listener?.(segment, index, await ended);
        });
        finishing.push(awaitedLater(finished));
        last = await ended;
      }
      await Promise.all(finishing);
      return undefined;
    } catch (error) {
      await Promise.allSettled([...finishing, reader.close()]);
      throw error;
    }
  }

  /** Stores bytes that the Catalog has no room for. */
  async writeBytes(bytes: Uint8Array, md5: string): Promise<void> {
    const segment = await this.putBytes(bytes);
    this.segments.push(segment);
    checkStored(segment, md5);
  }

  /** Resolves when the bytes have been sent, which is before R2 has answered. */
  private async stream(reader: ByteReader, length: number, md5?: string): Promise<{ stored: Promise<NewSegment> }> {
    const { readable, writable } = new FixedLengthStream(length);
    const writer = writable.getWriter();
    const stored = awaitedLater(this.put(readable, md5));
    // If R2 gives up without reading, a write would wait for ever.
    let failed: ((error: unknown) => void) | undefined;
    let failure: Promise<never> | undefined;
    stored.catch((error) => {
      failure = awaitedLater(Promise.reject(error));
      failed?.(error);
    });
    const seconds = this.platform.config.STORAGE_TIMEOUT_SECONDS;
    const unlessFailed = (step: Promise<void>): Promise<void> =>
      withDeadline(
        seconds,
        new Promise((resolve, reject) => {
          failed = reject;
          step.then(resolve, (error) => stored.then(() => reject(error), reject));
          failure?.catch(reject);
        }),
      );
    try {
      for await (const chunk of reader.take(length)) await unlessFailed(writer.write(chunk));
      await unlessFailed(writer.close());
    } catch (error) {
      awaitedLater(writer.abort(error));
      throw error;
    }
    return { stored: awaitedLater(withDeadline(seconds, stored)) };
  }

  /** Each attempt writes a new piece. One that was stored though its call failed is left to the collector. */
  private putBytes(bytes: Uint8Array, md5?: string): Promise<NewSegment> {
    return callR2(this.platform.config, () => this.put(bytes, md5));
  }

  /** R2 stores nothing unless the bytes have the `expected` MD5. */
  private async put(body: Uint8Array | ReadableStream, expected?: string): Promise<NewSegment> {
    const piece = randomId(32);
    const stored = await this.platform.env.PIECES.put(pieceKey(this.bucketId, piece), body, { md5: expected }).catch(
      (error) => {
        throw expected && R2_BAD_DIGEST.test(String(error)) ? md5Mismatch() : error;
      },
    );
    if (!stored) throw new Error("R2 refused a put that had no condition.");
    const { size, uploaded, checksums, etag } = stored;
    const md5 = checksums.md5 ? Buffer.from(checksums.md5).toString("hex") : etag;
    return { piece, size, md5, storedAt: uploaded.getTime() };
  }
}

/** Keeps a rejection from being reported as unhandled before anyone has had the chance to await it. */
function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

function checkStored(segment: NewSegment, md5: string): void {
  if (segment.md5 === md5) return;
  throw new ServiceError("InternalError", "The bytes changed on their way to storage. Please try again.");
}

export function tooManySegments(): ServiceError {
  return new ServiceError("EntityTooLarge", `An object has at most ${MAX_SEGMENTS} segments.`);
}
