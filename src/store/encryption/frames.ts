import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import { ByteReader } from "../../base/http/byte-reader.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { FRAME_BYTES, FRAME_OVERHEAD, type Frame, NONCE_BYTES } from "./layout.ts";
import { damaged, decryptBytes, encryptBytes, type ObjectCipher } from "./object-cipher.ts";

/** A nonce is these random bytes, new for each sending of a part, and then the frame's index. */
const PREFIX_BYTES = 8;

/** Authenticated with each frame, so that frames cannot be moved and a part cannot be cut short. */
function contextOf(index: number, last: boolean): Buffer {
  const context = Buffer.of(0, 0, 0, 0, last ? 1 : 0);
  context.writeUInt32BE(index);
  return context;
}

/** The stored form of one part. The last frame is made only after `plain` has ended without an error. */
export async function* encryptFrames(
  partKey: Uint8Array,
  plain: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const nonce = randomBytes(NONCE_BYTES);
  const reader = new ByteReader(plain);
  try {
    for (let index = 0, last = false; !last; index++) {
      const bytes = await reader.read(FRAME_BYTES);
      last = await reader.atEnd();
      nonce.writeUInt32BE(index, PREFIX_BYTES);
      yield encryptBytes(partKey, nonce, bytes, contextOf(index, last));
    }
  } finally {
    await reader.close();
  }
}

/** The plain bytes of `range`, from the stored bytes of its frames. No byte is given before its frame is verified. */
export async function* decryptFrames(
  cipher: ObjectCipher,
  frames: Iterable<Frame>,
  stored: AsyncIterable<Uint8Array>,
  range: ByteRange,
): AsyncGenerator<Uint8Array> {
  const reader = new ByteReader(stored);
  let part: { number: number; key: Uint8Array; prefix: Buffer } | undefined;
  try {
    for (const { partNumber, index, last, offset, size } of frames) {
      const bytes = await reader.read(size + FRAME_OVERHEAD);
      const prefix = Buffer.from(bytes.subarray(0, PREFIX_BYTES));
      if (part?.number !== partNumber) part = { number: partNumber, key: cipher.partKey(partNumber), prefix };
      // Another prefix would mean a frame from another sending of the same part.
      if (!prefix.equals(part.prefix)) throw damaged();
      const plain = decryptBytes(part.key, bytes, contextOf(index, last));
      if (plain.length !== size) throw damaged();
      if (size > 0) yield plain.subarray(Math.max(0, range.offset - offset), range.offset + range.length - offset);
    }
  } finally {
    await reader.close();
  }
}
