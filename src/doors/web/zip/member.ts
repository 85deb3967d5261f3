import { crc32 } from "node:zlib";
import { chunksOf } from "../../../base/http/body.ts";
import { begun, streamOf } from "../../../base/http/chunk-stream.ts";
import type { ByteRange } from "../../../base/http/range.ts";
import { withMemoryFor } from "../../../base/memory-budget.ts";
import type { Platform } from "../../../base/platform.ts";
import { GZIP_HEADER, gzipTrailer } from "../gzip.ts";
import { inflate, isCorrupt } from "../inflate.ts";
import type { Sendable } from "../send.ts";
import { damaged, dataOffset, type Member, unreadable } from "./directory.ts";

const STORED = 0;
const DEFLATED = 8;
const GZIP_FRAME_BYTES = 18;
/** Deflate cannot expand further than this. */
const MAX_RATIO = 1032;
/** A range of a deflated member is found by inflating all that comes before it. */
const MAX_SEEKABLE_BYTES = 32 * 1024 * 1024;

/** Holds back the last chunk until the CRC has matched, so that a damaged member never arrives whole. */
async function* verified(chunks: AsyncIterable<Uint8Array>, member: Member): AsyncGenerator<Uint8Array> {
  let crc = 0;
  let size = 0;
  let held: Uint8Array | undefined;
  try {
    for await (const chunk of chunks) {
      crc = crc32(chunk, crc);
      size += chunk.length;
      if (size > member.size) throw damaged();
      if (held) yield held;
      held = chunk;
    }
  } catch (error) {
    throw isCorrupt(error) ? damaged() : error;
  }
  if (size !== member.size || crc !== member.crc) throw damaged();
  if (held) yield held;
}

async function* partOf(chunks: AsyncIterable<Uint8Array>, { offset, length }: ByteRange): AsyncGenerator<Uint8Array> {
  let at = 0;
  for await (const chunk of chunks) {
    if (at + chunk.length > offset) yield chunk.subarray(Math.max(0, offset - at), offset + length - at);
    at += chunk.length;
    if (at >= offset + length) return;
  }
}

/** A chunk of the zip, the inflater, and what that has given. */
const MEMORY_BYTES = 1024 * 1024;

/** One member of a stored zip, read by ranges of the zip. */
export class MemberFile implements Sendable {
  readonly info: Sendable["info"];
  readonly deflated: boolean;
  readonly seekable: boolean;

  private constructor(
    private readonly platform: Platform,
    private readonly zip: Sendable,
    private readonly member: Member,
    private readonly start: number,
  ) {
    this.info = { size: member.size, etag: `${zip.info.etag}-${member.offset}`, modified: zip.info.modified };
    this.deflated = member.method === DEFLATED;
    this.seekable = !this.deflated || member.size <= MAX_SEEKABLE_BYTES;
  }

  static async open(platform: Platform, zip: Sendable, member: Member): Promise<MemberFile> {
    const { encrypted, method, size, packedSize } = member;
    if (encrypted) throw unreadable("This file is protected by a password. Download the zip to open it.");
    if (method !== STORED && method !== DEFLATED) {
      throw unreadable(`This file is compressed by method ${method}, not by deflate. Download the zip to open it.`);
    }
    if (method === STORED ? size !== packedSize : size > packedSize * MAX_RATIO) throw damaged();
    return new MemberFile(platform, zip, member, await dataOffset(zip, member));
  }

  async read(range: ByteRange = { offset: 0, length: this.member.size }): ReturnType<Sendable["read"]> {
    const { offset, length } = range;
    if (length === 0) return new Uint8Array(0);
    if (!this.deflated && length < this.member.size) return this.zip.read({ offset: this.start + offset, length });
    const chunks = verified(this.deflated ? inflate(this.packed(), "raw") : this.packed(), this.member);
    return streamOf(await this.begun(partOf(chunks, range)), length);
  }

  /** Adds a gzip header and trailer to a deflated member, so that the client decompresses it. */
  asGzip(): Sendable {
    const { crc, size, packedSize } = this.member;
    const info = { ...this.info, size: packedSize + GZIP_FRAME_BYTES, etag: `${this.info.etag}-gzip` };
    async function* framed(packed: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      yield GZIP_HEADER;
      yield* packed;
      yield gzipTrailer(crc, size);
    }
    return { info, read: async () => streamOf(framed(await this.begun(this.packed())), info.size) };
  }

  private async begun(chunks: AsyncGenerator<Uint8Array>): Promise<AsyncIterable<Uint8Array>> {
    return begun(await withMemoryFor(this.platform, Math.min(2 * this.member.size, MEMORY_BYTES), chunks));
  }

  private async *packed(): AsyncGenerator<Uint8Array> {
    const length = this.member.packedSize;
    yield* chunksOf(await this.zip.read({ offset: this.start, length }), length);
  }
}
