import { Buffer } from "node:buffer";
import { hasCode } from "../../base/errors.ts";
import { collect } from "../../base/http/body.ts";
import { ByteReader } from "../../base/http/byte-reader.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import { log } from "../../base/log.ts";
import type { ObjectInfo } from "../objects.ts";
import type { Write } from "../store.ts";
import { copySource } from "./addresses.ts";
import { changedAtOrigin } from "./failures.ts";
import { conditionHeaders } from "./guards.ts";
import { type Stored, storedAs } from "./head-object.ts";
import { OriginMultipart, type SentPart } from "./multipart.ts";
import type { Note } from "./notes.ts";
import { attributeHeaders, isStandIn } from "./object-info.ts";
import type { Origin, OriginRequest } from "./origin.ts";
import { textOf } from "./xml.ts";

/** Up to this size an upload is verified whole before the origin hears of it, and can be sent again. */
const GATHERED_BYTES = 512 * 1024;
/** The smallest part that S3 takes. An upload of unknown length is held in memory this much at a time. */
export const PART_BYTES = 5 * 1024 * 1024;

type Content = Pick<OriginRequest, "body" | "headers">;

/** The body of one request, with the digests that are known ahead, for the origin to check too. */
export async function contentOf(upload: VerifiedUpload, size: number): Promise<Content> {
  if (size <= GATHERED_BYTES) return { body: await collect(upload, size, () => new RangeError()) };
  const { md5, sha256 } = upload.expected;
  const headers = { "content-md5": md5 && Buffer.from(md5, "hex").toString("base64"), "x-amz-content-sha256": sha256 };
  return { body: { chunks: upload, size }, headers };
}

async function putWhole(origin: Origin, { key, attributes, condition }: Write, content: Content): Promise<Stored> {
  const headers = {
    ...attributeHeaders(attributes),
    ...(await conditionHeaders(origin, key, condition)),
    ...content.headers,
  };
  const answered = await origin.headers({ method: "PUT", ref: { key }, headers, body: content.body });
  return storedAs(origin, key, answered.get("etag"), answered);
}

/** S3 takes no PUT of unknown length, such as a form's, so a long one becomes a multipart upload of equal parts. */
async function putUnsized(origin: Origin, write: Write, reader: ByteReader): Promise<Stored & Pick<Note, "parts">> {
  let body = await reader.read(PART_BYTES);
  if (await reader.atEnd()) return putWhole(origin, write, { body });
  const multipart = await OriginMultipart.begin(origin, write);
  const sent: (SentPart & { size: number })[] = [];
  try {
    for (; body.length > 0; body = await reader.read(PART_BYTES)) {
      const number = sent.length + 1;
      sent.push({ number, size: body.length, etag: await multipart.send(number, { body }) });
    }
    const { etag, versionId } = await multipart.complete(sent, write.condition);
    return { etag, versionId, parts: sent.map(({ size }) => ({ size })) };
  } catch (error) {
    await multipart.abort().catch((failure) => log.warn("An upload was left unfinished at an origin", failure));
    throw error;
  }
}

export async function putObject(
  origin: Origin,
  write: Write,
  upload: VerifiedUpload,
): Promise<Stored & Pick<Note, "parts">> {
  const { size } = upload.expected;
  if (size !== undefined) return putWhole(origin, write, await contentOf(upload, size));
  const reader = new ByteReader(upload);
  try {
    return await putUnsized(origin, write, reader);
  } finally {
    await reader.close();
  }
}

/** A copy within the origin's bucket, in which no byte comes through us. */
export async function copyObject(origin: Origin, source: ObjectInfo, { key, attributes }: Write): Promise<Stored> {
  const request: OriginRequest = {
    method: "PUT",
    ref: { key },
    slow: true,
    headers: {
      ...attributeHeaders(attributes),
      "x-amz-copy-source": copySource(origin.mount, source.key, source.versionId),
      "x-amz-copy-source-if-match": isStandIn(source.etag) ? undefined : quoteEtag(source.etag),
      "x-amz-metadata-directive": "REPLACE",
      // An origin without tags may refuse even the directive.
      "x-amz-tagging-directive": source.tags && attributes.tags === source.tags ? undefined : "REPLACE",
    },
  };
  try {
    const { root, headers } = await origin.document(request, "CopyObjectResult");
    return await storedAs(origin, key, textOf(root, "ETag"), headers);
  } catch (error) {
    throw hasCode(error, "PreconditionFailed", "NoSuchKey") ? changedAtOrigin() : error;
  }
}
