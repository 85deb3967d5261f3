import { ServiceError } from "../../../base/errors.ts";
import { CHUNK_BYTES, chunksOf, collect } from "../../../base/http/body.ts";
import type { ChecksumAlgorithm } from "../../../base/integrity/digest.ts";
import { type Expectations, VerifiedUpload } from "../../../base/integrity/verified-upload.ts";
import { withMemory } from "../../../base/memory-budget.ts";
import type { ServiceCall } from "../operation.ts";
import { invalidArgument, wholeNumber } from "../request.ts";
import { readXml, type XmlNode } from "../xml/read.ts";
import { AwsChunked } from "./aws-chunked.ts";
import { askedAlgorithm, severalChecksums, statedChecksum, statedMd5, trailerAlgorithm } from "./checksums.ts";

/** For a bucket's settings. A list of parts or of keys states a larger limit. */
const MAX_XML_BYTES = 256 * 1024;
const EMPTY_CRC32 = "AAAAAA==";

/** The forms of `aws-chunked`, and whether their chunks are signed. */
const STREAMING = new Map([
  ["STREAMING-AWS4-HMAC-SHA256-PAYLOAD", true],
  ["STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER", true],
  ["STREAMING-UNSIGNED-PAYLOAD-TRAILER", false],
]);

interface Source extends Pick<Expectations, "size" | "sha256"> {
  chunks: AsyncIterable<Uint8Array>;
  trailer?: Expectations["checksum"];
}

/** When the client disconnects the runtime throws. That is reported as IncompleteBody, not as a server error. */
export async function* requestChunks({ context, headers }: ServiceCall): AsyncGenerator<Uint8Array> {
  const { request } = context;
  const length = headers.has("transfer-encoding")
    ? undefined
    : wholeNumber("Content-Length", headers.get("content-length"));
  try {
    if (length !== undefined && length <= CHUNK_BYTES) yield new Uint8Array(await request.arrayBuffer());
    else yield* chunksOf(request.body, length, false);
  } catch (error) {
    throw error instanceof ServiceError ? error : new ServiceError("IncompleteBody", "The request's body was cut off.");
  }
}

function sourceOf(call: ServiceCall): Source {
  const { headers, payload } = call;
  const mode = headers.get("x-amz-content-sha256") ?? "UNSIGNED-PAYLOAD";
  const trailer = headers.get("x-amz-trailer")?.trim().toLowerCase();
  const signed = STREAMING.get(mode);
  if (signed === undefined) {
    const sha256 = /^[0-9a-f]{64}$/i.test(mode) ? mode.toLowerCase() : undefined;
    if (mode.startsWith("STREAMING-"))
      throw new ServiceError("NotImplemented", `The payload form ${mode} is not implemented.`);
    if (!sha256 && mode !== "UNSIGNED-PAYLOAD") {
      throw invalidArgument(
        "x-amz-content-sha256",
        mode,
        "x-amz-content-sha256 must be a SHA-256, UNSIGNED-PAYLOAD or a STREAMING- form.",
      );
    }
    if (trailer)
      throw new ServiceError("InvalidRequest", "x-amz-trailer needs a STREAMING- form of x-amz-content-sha256.");
    const size =
      wholeNumber("Content-Length", headers.get("content-length")) ?? (call.context.request.body ? undefined : 0);
    if (headers.has("x-amz-decoded-content-length") && headers.get("x-amz-decoded-content-length") !== String(size)) {
      throw new ServiceError("InvalidRequest", "An aws-chunked body needs a STREAMING- form of x-amz-content-sha256.");
    }
    return { chunks: requestChunks(call), size, sha256 };
  }
  if (signed && !payload.chunkSigning) throw new ServiceError("InvalidRequest", "Signed chunks need a SigV4 request.");
  const algorithm = trailer ? trailerAlgorithm(trailer) : undefined;
  const chunks = new AwsChunked(requestChunks(call), {
    signing: signed ? payload.chunkSigning : undefined,
    trailer: trailer || undefined,
  });
  const size = wholeNumber("x-amz-decoded-content-length", headers.get("x-amz-decoded-content-length"));
  return { chunks, size, trailer: algorithm && { algorithm, value: () => chunks.trailerValue } };
}

function checksumOf(call: ServiceCall, { trailer }: Source, required?: ChecksumAlgorithm): Expectations["checksum"] {
  let stated = statedChecksum(call.headers);
  let asked = askedAlgorithm(call.headers);
  // The JavaScript SDK presigns the CRC32 of an empty body, whatever will be sent.
  if (call.payload.presigned && call.query.get("x-amz-checksum-crc32") === EMPTY_CRC32)
    [stated, asked] = [undefined, undefined];
  if (stated && trailer) throw severalChecksums();
  const value = stated?.value;
  const given = trailer ?? (stated && { algorithm: stated.algorithm, value: () => value });
  const algorithm = required ?? given?.algorithm ?? asked;
  if (given && given.algorithm !== algorithm) {
    throw new ServiceError(
      "InvalidRequest",
      `The upload was created with ${algorithm}, and this part has ${given.algorithm}.`,
    );
  }
  return given ?? (algorithm && { algorithm });
}

/** The request's body, to be checked against all that its headers and trailer say of it. */
export function uploadOf(call: ServiceCall, algorithm?: ChecksumAlgorithm): VerifiedUpload {
  const source = sourceOf(call);
  const { size, sha256 } = source;
  return new VerifiedUpload(source.chunks, {
    size,
    sha256,
    md5: statedMd5(call.headers),
    checksum: checksumOf(call, source, algorithm),
  });
}

/** A whole body in memory, verified as an upload is. One that says it is too large is refused unread. */
export async function smallBody(call: ServiceCall, limit = MAX_XML_BYTES): Promise<Uint8Array> {
  const tooLarge = (): Error =>
    new ServiceError("MaxMessageLengthExceeded", `This request's body has at most ${limit} bytes.`);
  const upload = uploadOf(call);
  if ((upload.expected.size ?? 0) > limit) throw tooLarge();
  const { context } = call;
  const memory = 2 * (upload.expected.size ?? limit);
  const body = await withMemory(context.platform, memory, () => collect(upload, limit, tooLarge));
  // A client can hold its body back for as long as it likes.
  await context.confirmAccess();
  return body;
}

/** The body as XML with this root element, or with one of these. */
export async function xmlBody(
  call: ServiceCall,
  root: string | string[],
  limit?: number,
  mostNodes?: number,
): Promise<XmlNode> {
  return readXml(await smallBody(call, limit), root, mostNodes);
}
