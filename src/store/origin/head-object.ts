import { LRUCache } from "lru-cache";
import { entryLimit } from "../../base/cache/entry-limit.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import type { ByteRange, RangeSpec } from "../../base/http/range.ts";
import { parseEtag } from "../../base/integrity/etag.ts";
import type { ObjectInfo, ObjectRef } from "../objects.ts";
import { originError } from "./failures.ts";
import { extentOf, infoIn, versionIn } from "./object-info.ts";
import type { Origin, OriginRequest, Outcome } from "./origin.ts";
import { discardBody, type Reply } from "./transfer.ts";

/** The endpoints that refuse a request which asks for checksums. */
const withoutChecksums = new LRUCache<string, true>(entryLimit(1000));

/** An object as one reply shows it. */
export interface ObjectReply {
  info: ObjectInfo;
  reply: Reply;
  /** The bytes in the reply's body. Absent for HEAD. */
  held?: ByteRange;
}

export function specOf({ offset, length }: ByteRange): RangeSpec {
  return { first: offset, last: offset + length - 1 };
}

export function rangeHeader(spec: RangeSpec): string {
  const at = (position: number): number => Math.min(position, Number.MAX_SAFE_INTEGER);
  if ("suffix" in spec) return `bytes=-${at(spec.suffix)}`;
  return `bytes=${at(spec.first)}-${spec.last === undefined ? "" : at(spec.last)}`;
}

async function askingForChecksums(origin: Origin, request: OriginRequest): Promise<Outcome> {
  const { endpoint } = origin.mount;
  if (withoutChecksums.has(endpoint) || request.headers?.range) return origin.attempt(request);
  const asking = await origin.attempt({
    ...request,
    headers: { ...request.headers, "x-amz-checksum-mode": "ENABLED" },
  });
  if (asking.refusal?.status !== 400 && asking.refusal?.status !== 501) return asking;
  const plain = await origin.attempt(request);
  if (!plain.refusal) withoutChecksums.set(endpoint, true);
  return plain;
}

/**
 * Cloudflare may decompress a stored gzip for a request that accepts only `identity`, and the reply then has no length.
 * Asked for compressed, it arrives as it is stored. A weak ETag there shows a compression on the way instead.
 */
async function asStored(origin: Origin, request: OriginRequest): Promise<Outcome> {
  const plain = await askingForChecksums(origin, request);
  if (plain.refusal || plain.reply.response.status !== 200 || extentOf(plain.reply.response)) return plain;
  discardBody(plain.reply);
  const headers = { ...request.headers, "accept-encoding": "gzip, br" };
  const packed = await askingForChecksums(origin, { ...request, headers });
  if (packed.refusal || !packed.reply.response.headers.get("etag")?.startsWith("W/")) return packed;
  discardBody(packed.reply);
  return plain;
}

/** Sends a GET or a HEAD. Gives undefined if the range selects nothing, or the reply does not say how long it is. */
export async function requestObject(
  origin: Origin,
  request: OriginRequest & { ref: ObjectRef },
): Promise<ObjectReply | undefined> {
  const { method, ref } = request;
  const outcome = await asStored(origin, request);
  if (outcome.refusal) {
    const { status, code } = outcome.refusal;
    if (status === 416) return undefined;
    // A reply to HEAD has no code to say that it is the version ID which is malformed.
    const likely = status === 400 && ref.versionId ? "InvalidArgument" : undefined;
    throw origin.errorOf({ ...outcome.refusal, code: code ?? likely }, request);
  }
  const { reply } = outcome;
  const extent = extentOf(reply.response);
  const info = extent && infoIn(ref.key, reply.response, extent.size);
  // An origin without versions may ignore the ID, and answer with whatever the key holds.
  const other = info && ref.versionId !== undefined && ref.versionId !== (info.versionId ?? "null");
  if (!info || other || method === "HEAD") discardBody(reply);
  if (other) throw new ServiceError("NoSuchVersion", "The origin has no such version.");
  return info && { info, reply, held: method === "GET" ? extent.range : undefined };
}

export async function head(origin: Origin, ref: ObjectRef): Promise<ObjectReply> {
  const found = await requestObject(origin, { method: "HEAD", ref });
  if (!found) throw originError("did not say how large the object is");
  return found;
}

/** Like `head`, but an object that is not there gives undefined. */
export async function headIfAny(origin: Origin, ref: ObjectRef): Promise<ObjectReply | undefined> {
  try {
    return await head(origin, ref);
  } catch (error) {
    if (hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed")) return undefined;
    throw error;
  }
}

/** What an origin says of an object that it has just stored. */
export interface Stored {
  etag: string;
  versionId?: string;
}

/** Reads the reply to a write. Where its ETag is empty, as after some of Ceph's completions, the object is asked. */
export async function storedAs(
  origin: Origin,
  key: string,
  given: string | null | undefined,
  headers: Headers,
): Promise<Stored> {
  const etag = parseEtag(given ?? "");
  const stored = etag ? { etag, versionId: versionIn(headers) } : (await head(origin, { key })).info;
  return { etag: stored.etag, versionId: stored.versionId };
}
