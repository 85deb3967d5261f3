import { Buffer } from "node:buffer";
import { concat } from "./body.ts";

/** Reads exact numbers of bytes from a stream of chunks, without copying where it can. */
export class ByteReader {
  private readonly source: AsyncIterator<Uint8Array>;
  private held: Uint8Array = new Uint8Array(0);

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.source = chunks[Symbol.asyncIterator]();
  }

  /** Whether the source has ended and all of it has been taken. */
  async atEnd(): Promise<boolean> {
    while (this.held.length === 0) if (!(await this.fill())) return true;
    return false;
  }

  /** The next `length` bytes, in the chunks that they arrive in; fewer only at the end. */
  async *take(length: number): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0 && !(await this.atEnd()); ) {
      const chunk = this.shift(left);
      left -= chunk.length;
      yield chunk;
    }
  }

  /** The next `length` bytes as one array; fewer only at the end. */
  async read(length: number): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.take(length)) chunks.push(chunk);
    return concat(chunks);
  }

  /** The bytes before `marker`, which is consumed too. Undefined, and nothing taken, if it is not within `limit`. */
  async readUntil(marker: Uint8Array, limit: number): Promise<Uint8Array | undefined> {
    do {
      const at = indexOf(this.held.subarray(0, limit + marker.length), marker);
      if (at >= 0) return this.shift(at + marker.length).subarray(0, at);
    } while (this.held.length < limit + marker.length && (await this.fill()));
    return undefined;
  }

  /** Streams the bytes before `marker`, which is consumed too, and says whether it came. */
  async *takeUntil(marker: Uint8Array): AsyncGenerator<Uint8Array, boolean> {
    do {
      const at = indexOf(this.held, marker);
      const safe = at >= 0 ? at : this.held.length - marker.length + 1;
      if (safe > 0) yield this.shift(safe);
      if (at >= 0) {
        this.shift(marker.length);
        return true;
      }
    } while (await this.fill());
    return false;
  }

  /** Tells the source that no more will be taken. */
  async close(): Promise<void> {
    await this.source.return?.();
  }

  private shift(most: number): Uint8Array {
    const taken = this.held.subarray(0, most);
    this.held = this.held.subarray(taken.length);
    return taken;
  }

  private async fill(): Promise<boolean> {
    const next = await this.source.next();
    if (next.done) return false;
    this.held = this.held.length === 0 ? next.value : concat([this.held, next.value]);
    return true;
  }
}

function indexOf(bytes: Uint8Array, marker: Uint8Array): number {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).indexOf(marker);
}
