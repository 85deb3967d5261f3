import { retrying } from "../../base/durable/calls.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import type { PartSink, PartWriter, UploadFinisher } from "../uploads/back-end.ts";
import { noSuchUpload, type OpenUpload, type UploadPlan } from "../uploads/upload.ts";
import { currentOrigin, writableOrigin } from "./current-mount.ts";
import { checkAttributes } from "./guards.ts";
import { OriginMultipart } from "./multipart.ts";
import { describeObject } from "./object-info.ts";
import type { Origin } from "./origin.ts";
import { contentOf } from "./writes.ts";

/** How long after an upload has expired we keep asking the origin to abort it. */
const INSIST_MS = 7 * 86_400_000;

function multipartOf(origin: Origin, upload: OpenUpload): OriginMultipart {
  // With no ID, a part would be a plain PUT of the object and an abort its deletion.
  if (!upload.originId) throw noSuchUpload(upload);
  return new OriginMultipart(origin, upload.key, upload.originId);
}

/** Sends each part to an upload of the origin's own, and tells the tracker what the origin calls it. */
export class OriginParts implements PartWriter {
  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
  ) {}

  async begin(plan: UploadPlan): Promise<string> {
    checkAttributes(plan.attributes);
    return (await OriginMultipart.begin(await writableOrigin(this.platform, this.bucketId), plan)).id;
  }

  async write(upload: OpenUpload, number: number, bytes: VerifiedUpload, sink: PartSink): Promise<void> {
    const { size } = bytes.expected;
    if (size === undefined)
      throw new ServiceError("MissingContentLength", "In a mounted bucket, a part must state its length.");
    const multipart = multipartOf(await writableOrigin(this.platform, this.bucketId), upload);
    await sink.finish({ originEtag: await multipart.send(number, await contentOf(bytes, size)) });
  }
}

/** Ends an upload at the origin, and then in the Catalog. After a crash between the two, a second call finishes it. */
export function originFinisher(platform: Platform, bucketId: string): UploadFinisher {
  const catalog = catalogOf(platform.env, bucketId);
  return {
    async complete(upload, { parts, size, checksum, etag: listed }, { condition }) {
      const { key, attributes } = upload;
      const origin = await writableOrigin(platform, bucketId);
      const sent = parts.map(({ number, etag, originEtag }) => ({ number, etag: originEtag ?? etag }));
      const stored = await multipartOf(origin, upload).complete(sent, condition);
      const layout = parts.map((part) => ({ size: part.size, checksum: checksum && part.checksum?.value }));
      await retrying(() => catalog.originNotes.save(key, { etag: stored.etag, size, checksum, parts: layout }));
      const summary = { key, ...stored, size, checksum, modified: Date.now() };
      const info = { ...describeObject(summary, attributes), partsCount: parts.length };
      await catalog.uploads.close(upload, { listed, info });
      return info;
    },

    async abort(upload) {
      const origin = await currentOrigin(platform, bucketId);
      try {
        if (origin) await multipartOf(origin, upload).abort();
      } catch (error) {
        const hopeless = Date.now() > upload.initiated + platform.config.UPLOAD_EXPIRY_SECONDS * 1000 + INSIST_MS;
        if (!hopeless && !hasCode(error, "NoSuchUpload")) throw error;
      }
      await catalog.uploads.close(upload);
    },
  };
}
