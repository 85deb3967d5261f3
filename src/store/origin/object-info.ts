import { encodeWords, wordDecoder } from "../../base/http/encoded-words.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import { percentEncode } from "../../base/http/url.ts";
import { type Checksum, checksumHeader } from "../../base/integrity/checksum.ts";
import { CHECKSUM_ALGORITHMS } from "../../base/integrity/digest.ts";
import { isMd5Etag, parseEtag, partsInEtag } from "../../base/integrity/etag.ts";
import { type Attributes, CONTENT_HEADERS, type ObjectInfo, type ObjectSummary } from "../objects.ts";
import type { HeaderFields } from "./signing.ts";

const META = "x-amz-meta-";
const STAND_IN = "selvedge-";

/**
 * The origin's ETag, or a stand-in for an object that has none, as at Storj when its own tools uploaded it.
 * The stand-in does not look like an MD5, so no client checks bytes against it.
 */
export function etagOf(given: string | null | undefined, size: number, modified: number): string {
  return parseEtag(given ?? "") || `${STAND_IN}${Math.floor(modified / 1000).toString(36)}x${size.toString(36)}`;
}

export function isStandIn(etag: string): boolean {
  return etag.startsWith(STAND_IN);
}

/** Only an ETag that is a digest is trusted to change with the bytes. Some origins give every object one of zeros. */
function identityOf({ etag, size, modified, versionId }: ObjectSummary): string {
  const digest = (isMd5Etag(etag) || partsInEtag(etag) !== undefined) && !etag.startsWith("0".repeat(32));
  return sha256Hex(JSON.stringify([etag, size, digest || [modified, versionId]])).slice(0, 32);
}

export function describeObject(summary: ObjectSummary, attributes: Attributes): ObjectInfo {
  return { ...attributes, ...summary, identity: identityOf(summary), partsCount: partsInEtag(summary.etag) };
}

/** The object's size and the bytes of it that a reply carries, or undefined if the reply does not say. */
export function extentOf({ status, headers }: Response): { size: number; range: ByteRange } | undefined {
  if (status !== 206) {
    const length = headers.get("content-length") ?? "";
    return /^\d{1,15}$/.test(length)
      ? { size: Number(length), range: { offset: 0, length: Number(length) } }
      : undefined;
  }
  const [first = 0, last = -1, size = 0] =
    /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/
      .exec(headers.get("content-range") ?? "")
      ?.slice(1)
      .map(Number) ?? [];
  return first <= last && last < size ? { size, range: { offset: first, length: last - first + 1 } } : undefined;
}

export function versionIn(headers: Headers): string | undefined {
  return headers.get("x-amz-version-id") || undefined;
}

function checksumIn(headers: Headers, etag: string): Checksum | undefined {
  for (const algorithm of CHECKSUM_ALGORITHMS) {
    const value = headers.get(checksumHeader(algorithm));
    if (!value || !/^[\w+/]{6,86}=*(-\d{1,5})?$/.test(value)) continue;
    if (value.includes("-")) return { algorithm, type: "COMPOSITE", value };
    // Some origins leave the count off a composite checksum, and a client would hold it against the bytes.
    const whole = partsInEtag(etag) === undefined || headers.get("x-amz-checksum-type") === "FULL_OBJECT";
    return whole ? { algorithm, type: "FULL_OBJECT", value } : undefined;
  }
  return undefined;
}

export function storageClassIn(text: string | null | undefined): string | undefined {
  return text && text !== "STANDARD" && /^\w{1,64}$/.test(text) ? text : undefined;
}

function attributesIn(headers: Headers): Attributes {
  const content = CONTENT_HEADERS.flatMap((name) => {
    const value = headers.get(name);
    // Both say how the bytes once travelled, and nothing of the object.
    const kept =
      name === "content-encoding"
        ? value?.replace(/(^|,) *(aws-chunked|identity)\b/gi, "").replace(/^[, ]+/, "")
        : value;
    return kept ? [[name, kept]] : [];
  });
  const decode = wordDecoder();
  const metadata = [...headers].flatMap(([name, value]) =>
    name.startsWith(META) ? [[name.slice(META.length), decode(value)]] : [],
  );
  return {
    headers: Object.fromEntries(content),
    metadata: Object.fromEntries(metadata),
    storageClass: storageClassIn(headers.get("x-amz-storage-class")),
    serverEncryption: headers.get("x-amz-server-side-encryption") === "AES256" ? "AES256" : undefined,
  };
}

/** The object that a reply to GET or HEAD describes. No header but those read here reaches a caller. */
export function infoIn(key: string, { headers, status }: Response, size: number): ObjectInfo {
  const modified = Date.parse(headers.get("last-modified") ?? "") || 0;
  const etag = etagOf(headers.get("etag"), size, modified);
  const checksum = status === 200 ? checksumIn(headers, etag) : undefined;
  const summary = { key, versionId: versionIn(headers), size, etag, modified, checksum };
  return {
    ...describeObject(summary, attributesIn(headers)),
    tagCount: Number(headers.get("x-amz-tagging-count")) || undefined,
  };
}

/** The headers that store these attributes. */
export function attributeHeaders({
  headers,
  metadata,
  tags,
  storageClass,
  serverEncryption,
}: Attributes): HeaderFields {
  const fields: HeaderFields = {
    ...headers,
    "x-amz-storage-class": storageClass,
    "x-amz-server-side-encryption": serverEncryption,
  };
  for (const [name, value] of Object.entries(metadata)) fields[META + name] = encodeWords(value);
  fields["x-amz-tagging"] =
    tags?.map(({ key, value }) => `${percentEncode(key)}=${percentEncode(value)}`).join("&") || undefined;
  return fields;
}
