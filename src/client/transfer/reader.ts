import type { Connection } from "../connection.ts";
import type { Bytes } from "../http/transport.ts";
import type { ObjectInfo } from "../objects/object-info.ts";
import { stat, type VersionOptions } from "../objects/stat.ts";
import { checkWhole } from "../whole-number.ts";
import { collectBytes, readSpan } from "./ranges.ts";

export interface ReaderOptions extends VersionOptions {
  /** The minimum size of a request, so that consecutive small reads share one. Defaults to 256 KiB. */
  readAhead?: number;
}

/**
 * Reads anywhere in one object. If the object is replaced, reads fail with `ObjectChanged` and never mix the two.
 * It holds no connection open, so it needs no closing.
 *
 * @example
 * const reader = await client.openReader("archive", "big.zip");
 * reader.seek(-22, "end");
 * const trailer = await reader.read(22);
 */
export class ObjectReader {
  readonly info: ObjectInfo;
  readonly #object: ObjectInfo;
  readonly #connection: Connection;
  readonly #readAhead: number;
  readonly #signal: AbortSignal | undefined;
  #position = 0;
  #held = { start: 0, bytes: new Uint8Array() };

  private constructor(
    connection: Connection,
    info: ObjectInfo,
    { readAhead = 256 * 1024, versionId, signal }: ReaderOptions,
  ) {
    this.info = info;
    this.#object = { ...info, versionId };
    this.#connection = connection;
    this.#readAhead = checkWhole("readAhead", readAhead, 0);
    this.#signal = signal;
  }

  static async open(
    connection: Connection,
    bucket: string,
    key: string,
    options: ReaderOptions = {},
  ): Promise<ObjectReader> {
    return new ObjectReader(connection, await stat(connection, bucket, key, options), options);
  }

  get position(): number {
    return this.#position;
  }

  /** Returns the new position. */
  seek(offset: number, from: "start" | "current" | "end" = "start"): number {
    const base = { start: 0, current: this.#position, end: this.info.size }[from];
    this.#position = checkWhole("The position", base + offset, 0);
    return this.#position;
  }

  /** Reads at the position and advances it. It returns fewer bytes only at the end of the object. */
  async read(length: number): Promise<Bytes> {
    const start = this.#position;
    const end = this.#endOf(start, length);
    this.#position = end;
    try {
      return await this.readAt(start, length);
    } catch (error) {
      if (this.#position === end) this.#position = start;
      throw error;
    }
  }

  /** Reads without moving the position. Calls may overlap. */
  async readAt(offset: number, length: number): Promise<Bytes> {
    const end = this.#endOf(checkWhole("offset", offset, 0), length);
    const { start, bytes } = this.#held;
    if (end === offset) return new Uint8Array();
    if (offset >= start && end <= start + bytes.length) return bytes.slice(offset - start, end - start);
    const span = { start: offset, end: Math.max(end, this.#endOf(offset, this.#readAhead)) };
    const fetched = await collectBytes(readSpan(this.#connection, this.#object, span, this.#signal), span.end - offset);
    if (length > this.#readAhead) return fetched;
    this.#held = { start: offset, bytes: fetched };
    return fetched.slice(0, end - offset);
  }

  #endOf(start: number, length: number): number {
    return Math.max(start, Math.min(this.info.size, start + checkWhole("length", length, 0)));
  }
}
