import { type Body, chunksOf } from "../../base/http/body.ts";
import { begun, streamOf } from "../../base/http/chunk-stream.ts";
import type { ByteRange } from "../../base/http/range.ts";
import type { StoredObject } from "../store.ts";
import { decryptFrames } from "./frames.ts";
import { framesOf, storedRange } from "./layout.ts";
import type { ObjectCipher } from "./object-cipher.ts";

/** An encrypted object as its owner wrote it. */
export function decryptedObject(stored: StoredObject, cipher: ObjectCipher): StoredObject {
  const { info, part } = stored;
  return {
    // No bucket holds these bytes, so a copy must stream them and cannot share the stored ones.
    bucketId: "",
    info: { ...info, checksum: info.checksum && cipher.checksums.decrypt(info.checksum) },
    part: part && { ...part, checksum: part.checksum && cipher.checksums.decrypt({ value: part.checksum }).value },
    release: () => stored.release?.(),
    async read(range: ByteRange = { offset: 0, length: info.size }): Promise<Body> {
      if (range.length === 0) return new Uint8Array(0);
      const needed = storedRange(info, range);
      const chunks = chunksOf(await stored.read(needed), needed.length);
      return streamOf(await begun(decryptFrames(cipher, framesOf(info, range), chunks, range)), range.length);
    },
  };
}
