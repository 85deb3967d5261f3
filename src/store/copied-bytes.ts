import { chunksOf } from "../base/http/body.ts";
import type { ByteRange } from "../base/http/range.ts";
import type { ChecksumAlgorithm } from "../base/integrity/digest.ts";
import { VerifiedUpload } from "../base/integrity/verified-upload.ts";
import type { StoredObject } from "./store.ts";

/** A stored object's bytes as an upload, checked against the source's own checksum where that covers just them. */
export function copiedBytes(source: StoredObject, algorithm?: ChecksumAlgorithm, range?: ByteRange): VerifiedUpload {
  const size = range?.length ?? source.info.size;
  const { checksum } = source.info;
  const comparable = !range && checksum?.type === "FULL_OBJECT" && checksum.algorithm === algorithm;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield* chunksOf(await source.read(range), size);
  }
  return new VerifiedUpload(chunks(), {
    size,
    checksum: algorithm && { algorithm, value: () => (comparable ? checksum.value : undefined) },
  });
}
