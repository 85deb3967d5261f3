import { ServiceError } from "../../../base/errors.ts";
import type { ByteRange } from "../../../base/http/range.ts";
import { checksumHeader } from "../../../base/integrity/checksum.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import { copiedBytes } from "../../../store/copied-bytes.ts";
import { MAX_PARTS } from "../../../store/uploads/upload.ts";
import { checksumField } from "../body/checksums.ts";
import { uploadOf } from "../body/upload.ts";
import { COPY_SOURCE, openSource } from "../copy-source.ts";
import { type ObjectCall, operation } from "../operation.ts";
import { initiatorElements } from "../owner.ts";
import { checkPartHeaders } from "../repeated-headers.ts";
import { invalidArgument, pageSize, uploadRef, wholeNumber } from "../request.ts";
import { ok, xmlReply } from "../respond.ts";
import { elements, repeated, xmlTime } from "../xml/write.ts";

const COPY_RANGE = `${COPY_SOURCE}-range`;
const OF_UPLOAD = { on: "object", subresource: "uploadId", needs: "write", byBucketAcl: true } as const;

function partNumber({ query }: ObjectCall): number {
  return wholeNumber("partNumber", query.get("partNumber") ?? "", 1, MAX_PARTS) ?? 1;
}

export const uploadPart = operation({
  ...OF_UPLOAD,
  method: "PUT",
  parameters: ["partNumber"],
  async run(call) {
    const { uploads } = call.bucket.store;
    const { etag, checksum, size } = await uploads.putPart(uploadRef(call), partNumber(call), (upload) => {
      checkPartHeaders(call.headers, upload);
      return uploadOf(call, upload.scheme?.algorithm);
    });
    call.context.trace.objectSize = size;
    return ok({ etag: quoteEtag(etag), ...(checksum && { [checksumHeader(checksum.algorithm)]: checksum.value }) });
  },
});

/** Unlike a Range header, this one is strict: both ends, and both inside the object. */
function copyRange(header: string | undefined, size: number): ByteRange | undefined {
  if (header === undefined) return undefined;
  const [first = 0, last = -1] = /^bytes=(\d{1,15})-(\d{1,15})$/.exec(header)?.slice(1).map(Number) ?? [];
  if (last < first)
    throw invalidArgument(COPY_RANGE, header, `${COPY_RANGE} must be bytes=first-last, counted from 0.`);
  if (last >= size)
    throw new ServiceError("InvalidRange", `The range is not inside the source, which has ${size} bytes.`);
  return { offset: first, length: last - first + 1 };
}

export const uploadPartCopy = operation({
  ...OF_UPLOAD,
  method: "PUT",
  header: COPY_SOURCE,
  slow: true,
  parameters: ["partNumber"],
  async run(call) {
    const number = partNumber(call);
    const source = await openSource(call, {});
    const range = copyRange(call.headers.get(COPY_RANGE), source.info.size);
    const { uploads } = call.bucket.store;
    const part = await uploads.putPart(uploadRef(call), number, (upload) => {
      checkPartHeaders(call.headers, upload);
      return copiedBytes(source, upload.scheme?.algorithm, range);
    });
    call.context.trace.objectSize = part.size;
    return xmlReply(
      "CopyPartResult",
      elements({ LastModified: xmlTime(part.modified), ETag: quoteEtag(part.etag), ...checksumField(part.checksum) }),
      { "x-amz-copy-source-version-id": source.info.versionId },
    );
  },
});

export const listParts = operation({
  ...OF_UPLOAD,
  method: "GET",
  parameters: ["max-parts", "part-number-marker", "encoding-type"],
  async run(call) {
    const { bucket, key, query } = call;
    const limit = pageSize("max-parts", query.get("max-parts"));
    const after = wholeNumber("part-number-marker", query.get("part-number-marker") || undefined) ?? 0;
    const { upload, parts } = await bucket.store.uploads.listParts(uploadRef(call), after, limit + 1);
    const page = parts.slice(0, limit);
    const owner = initiatorElements(upload);
    return xmlReply("ListPartsResult", [
      elements({
        Bucket: bucket.name,
        Key: key,
        UploadId: upload.uploadId,
        Initiator: owner,
        Owner: owner,
        StorageClass: "STANDARD",
        ChecksumAlgorithm: upload.scheme?.algorithm,
        ChecksumType: upload.scheme?.type,
        PartNumberMarker: after,
        NextPartNumberMarker: page.at(-1)?.number ?? after,
        MaxParts: limit,
        IsTruncated: limit > 0 && parts.length > limit,
      }),
      repeated("Part", page, ({ number, modified, etag, size, checksum }) =>
        elements({
          PartNumber: number,
          LastModified: xmlTime(modified),
          ETag: quoteEtag(etag),
          Size: size,
          ...checksumField(checksum),
        }),
      ),
    ]);
  },
});
