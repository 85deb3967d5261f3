import { CHUNK_BYTES } from "../../../../src/base/http/body.ts";

/** A stored file whose bytes are all at hand, and come in chunks as a store's do. */
export function inMemory(bytes: Uint8Array) {
  function* chunks(range: Uint8Array) {
    for (let at = 0; at < range.length; at += CHUNK_BYTES) yield range.subarray(at, at + CHUNK_BYTES);
  }
  return {
    info: { size: bytes.length, etag: "etag", modified: 0 },
    read: async ({ offset, length }) => ReadableStream.from(chunks(bytes.subarray(offset, offset + length))),
  };
}
