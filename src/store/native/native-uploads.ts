import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import type { PartSink, PartWriter, UploadFinisher } from "../uploads/back-end.ts";
import type { OpenUpload } from "../uploads/upload.ts";
import { discard } from "./discard.ts";
import { PieceWriter } from "./piece-writer.ts";

/** Writes a native upload's parts as pieces, and tells the tracker of each. */
export class NativeParts implements PartWriter {
  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
  ) {}

  async begin(): Promise<undefined> {
    return undefined;
  }

  async write(_upload: OpenUpload, _number: number, bytes: VerifiedUpload, sink: PartSink): Promise<void> {
    const writer = new PieceWriter(this.platform, this.bucketId);
    let mayHaveCounted = false;
    try {
      await writer.write(bytes, {
        listener: (segment, index, last) => {
          mayHaveCounted ||= last;
          return last ? sink.finish({ last: { segment, index } }) : sink.addSegment(segment, index);
        },
      });
      if (writer.segments.length === 0) await sink.finish({});
    } catch (error) {
      // Once the tracker may have counted the part, only it can say that the pieces are not wanted.
      if (!mayHaveCounted) discard(this.platform, this.bucketId, writer.segments);
      throw error;
    }
  }
}

/** A native upload ends in one Catalog transaction, and no byte moves. */
export function nativeFinisher({ env }: Platform, bucketId: string): UploadFinisher {
  const catalog = catalogOf(env, bucketId);
  return {
    complete: (upload, { parts, segments, ...whole }, { condition }, actor) => {
      const content = { ...whole, segments, parts: parts.map(({ size, checksum }) => ({ size, checksum })) };
      return catalog.writes.complete(upload, content, condition, actor);
    },
    abort: (upload) => catalog.uploads.close(upload),
  };
}
