import { ServiceError } from "../../base/errors.ts";
import type { Body } from "../../base/http/body.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { pieceKey, type Segment } from "./pieces.ts";

/** The Catalog's next page of the segments that overlap a range. */
export type SegmentPager = (range: ByteRange) => Promise<Segment[]>;

/** Reads ranges of one object from its pieces. The bytes never pass through JavaScript. */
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
    if (first.length === range.length) return first.body;
    const { readable, writable } = new FixedLengthStream(range.length);
    this.pour(first, range, writable).catch((error) => {
      if (error instanceof ServiceError) log.error(`A read was cut short: ${error.message}`);
      return writable.abort(error).catch(() => {});
    });
    return readable;
  }

  private async pour(first: Run, { offset, length }: ByteRange, writable: WritableStream): Promise<void> {
    let done = 0;
    for (let run = first; ; run = await this.fetchFrom({ offset: offset + done, length: length - done })) {
      done += run.length;
      await run.body.pipeTo(writable, { preventClose: done < length });
      if (done === length) return;
    }
  }

  /** As much of the start of `range` as one piece holds. */
  private async fetchFrom(range: ByteRange): Promise<Run> {
    const holdsStart = ({ offset, size }: Segment): boolean => offset <= range.offset && range.offset < offset + size;
    if (!this.page.some(holdsStart)) this.page = await this.nextPage(range);
    const segment = this.page.find(holdsStart);
    if (!segment)
      throw new ServiceError("DataLost", "The object was replaced, and its bytes purged, while it was read.");
    const offset = range.offset - segment.offset;
    const length = Math.min(range.length, segment.size - offset);
    const key = pieceKey(this.bucketId, segment.piece);
    const piece = await this.platform.env.PIECES.get(key, length < segment.size ? { range: { offset, length } } : {});
    if (piece?.size === segment.size) return { body: piece.body, length };
    await piece?.body.cancel();
    log.error(`The piece ${key} is ${piece ? "of the wrong size" : "missing"}.`);
    throw new ServiceError(
      "DataLost",
      'A piece of this object is missing or damaged. Run "selvedge fsck" on its bucket.',
    );
  }
}

interface Run {
  body: ReadableStream<Uint8Array>;
  length: number;
}
