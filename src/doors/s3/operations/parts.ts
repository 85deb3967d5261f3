import { ServiceError } from "../../../base/errors.ts";
import type { ReplyHeaders } from "../../../base/http/body.ts";
import type { ByteRange } from "../../../base/http/range.ts";
import { checksumHeader } from "../../../base/integrity/checksum.ts";
import type { ChecksumAlgorithm } from "../../../base/integrity/digest.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import type { VerifiedUpload } from "../../../base/integrity/verified-upload.ts";
import { copiedBytes } from "../../../store/copied-bytes.ts";
import { MAX_PARTS, type Part } from "../../../store/uploads/upload.ts";
import { checksumField } from "../body/checksums.ts";
import { uploadOf } from "../body/upload.ts";
import { COPY_SOURCE, openSource } from "../copy-source.ts";
import { customerKeyOf, Encryption } from "../encryption.ts";
import { type ObjectCall, operation } from "../operation.ts";
import { initiatorElements, uploadOwnerElements } from "../owner.ts";
import { checkPartHeaders } from "../repeated-headers.ts";
import { invalidArgument, pageSize, uploadRef, wholeNumber } from "../request.ts";
import { ok, xmlReply } from "../respond.ts";
import { elements, repeated, xmlTime } from "../xml/write.ts";

const COPY_RANGE = `${COPY_SOURCE}-range`;
const OF_UPLOAD = { on: "object", subresource: "uploadId", needs: "write", byBucketAcl: true } as const;

function partNumber({ query }: ObjectCall): number {
  return wholeNumber("partNumber", query.get("partNumber") ?? "", 1, MAX_PARTS) ?? 1;
}

/** Stores a part, encrypted if its upload is. Gives it with its checksum as the client knows it, and reply headers. */
async function storePart(
  call: ObjectCall,
  number: number,
  bytesWith: (algorithm: ChecksumAlgorithm | undefined) => VerifiedUpload,
): Promise<Part & { headers: ReplyHeaders }> {
  const key = customerKeyOf(call);
  let encryption = Encryption.of({}, undefined);
  const part = await call.bucket.store.uploads.putPart(uploadRef(call), number, (upload) => {
    checkPartHeaders(call.headers, upload);
    encryption = Encryption.of(upload.attributes, key);
    return encryption.encrypt(bytesWith(upload.scheme?.algorithm), number);
  });
  call.context.trace.objectSize = part.size;
  return { ...part, checksum: encryption.checksum(part.checksum), headers: encryption.headers };
}

export const uploadPart = operation({
  ...OF_UPLOAD,
  method: "PUT",
  parameters: ["partNumber"],
  async run(call) {
    const { etag, checksum, headers } = await storePart(call, partNumber(call), (algorithm) =>
      uploadOf(call, algorithm),
    );
    return ok({
      ...headers,
      etag: quoteEtag(etag),
      ...(checksum && { [checksumHeader(checksum.algorithm)]: checksum.value }),
    });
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
    const part = await storePart(call, number, (algorithm) => copiedBytes(source, algorithm, range));
    return xmlReply(
      "CopyPartResult",
      elements({ LastModified: xmlTime(part.modified), ETag: quoteEtag(part.etag), ...checksumField(part.checksum) }),
      { ...part.headers, "x-amz-copy-source-version-id": source.info.versionId },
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
    const encryption = Encryption.ofOptionalKey(upload.attributes, customerKeyOf(call));
    return xmlReply("ListPartsResult", [
      elements({
        Bucket: bucket.name,
        Key: key,
        UploadId: upload.uploadId,
        Initiator: initiatorElements(upload),
        Owner: await uploadOwnerElements(call, upload),
        StorageClass: upload.attributes.storageClass ?? "STANDARD",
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
          ...checksumField(encryption.checksum(checksum)),
        }),
      ),
    ]);
  },
});
