import { base64 } from "@scure/base";
import { invalidArgument, SelvedgeError } from "../errors.ts";

/** What is stored with an object's bytes, and sent back with them. */
export interface ObjectAttributes {
  contentType?: string;
  cacheControl?: string;
  contentDisposition?: string;
  contentEncoding?: string;
  contentLanguage?: string;
  /** HTTP's `Expires` header. It does not delete the object. */
  expires?: string;
  websiteRedirectLocation?: string;
  /** Your own names and values. Names come back in lower case. Values may be any text. */
  metadata?: Record<string, string>;
}

/** The result of a write. */
export interface StoredObject {
  bucket: string;
  key: string;
  size: number;
  /** Without quotes. */
  etag: string;
  versionId?: string;
}

export interface ObjectInfo extends StoredObject, ObjectAttributes {
  lastModified: Date;
  metadata: Record<string, string>;
}

const CONTENT_HEADERS = [
  ["contentType", "content-type"],
  ["cacheControl", "cache-control"],
  ["contentDisposition", "content-disposition"],
  ["contentEncoding", "content-encoding"],
  ["contentLanguage", "content-language"],
  ["expires", "expires"],
  ["websiteRedirectLocation", "x-amz-website-redirect-location"],
] as const;
const METADATA = "x-amz-meta-";
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
/** Printable ASCII that no proxy or signer would trim, and that nobody would take for an encoded word. */
const SAFE_VALUE = /^(?!.*=\?)([!-~]+( [!-~]+)*)?$/;
const ENCODED_WORD = /^=\?utf-8\?b\?((?:[\w+/]{4})*(?:[\w+/]{2}[\w+/=]=)?)\?=$/i;

/** S3 carries other text as an encoded word (RFC 2047). */
function headerValue(text: string): string {
  return SAFE_VALUE.test(text) ? text : `=?UTF-8?B?${base64.encode(new TextEncoder().encode(text))}?=`;
}

function textValue(header: string): string {
  const word = ENCODED_WORD.exec(header)?.[1];
  if (word === undefined) return header;
  try {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(base64.decode(word));
  } catch {
    // It only looks like base64.
    return header;
  }
}

export function attributeHeaders(attributes: ObjectAttributes): Record<string, string | undefined> {
  const headers: Record<string, string | undefined> = {};
  for (const [field, name] of CONTENT_HEADERS) {
    headers[name] = attributes[field] || undefined;
    if (/[^\t -~]/.test(headers[name] ?? "")) {
      throw invalidArgument(`${field} must be printable ASCII. For a file's name, use the filename*= form.`);
    }
  }
  for (const [name, value] of Object.entries(attributes.metadata ?? {})) {
    if (!HEADER_NAME.test(name)) {
      throw invalidArgument(`The metadata name "${name}" cannot go in a header. Use letters, digits, "-" and "_".`);
    }
    headers[METADATA + name.toLowerCase()] = headerValue(value);
  }
  return headers;
}

/** `current`, with each attribute that `changes` gives in place of its own. */
export function changedAttributes(current: ObjectAttributes, changes: ObjectAttributes): ObjectAttributes {
  const attributes: ObjectAttributes = { metadata: changes.metadata ?? current.metadata };
  for (const [field] of CONTENT_HEADERS) attributes[field] = changes[field] ?? current[field];
  return attributes;
}

export function hasAttributes(attributes: ObjectAttributes): boolean {
  return Object.values(changedAttributes({}, attributes)).some((value) => value !== undefined);
}

export function bareEtag(etag: string): string {
  return etag.replace(/^W\//, "").replaceAll('"', "");
}

export function requiredHeader(headers: Headers, name: string): string {
  const value = headers.get(name);
  if (value !== null) return value;
  const causes = "In a browser, the bucket's CORS rule must expose it. Elsewhere, a proxy may be removing it.";
  throw new SelvedgeError("MissingHeader", `The server's reply has no ${name} header. ${causes}`);
}

export function versionOf(headers: Headers): Pick<StoredObject, "versionId"> {
  const versionId = headers.get("x-amz-version-id");
  return versionId ? { versionId } : {};
}

/** From the reply to a HEAD, or to a GET of all or part of the object. */
export function infoOf(bucket: string, key: string, headers: Headers): ObjectInfo {
  const metadata = [...headers].flatMap(([name, value]) =>
    name.startsWith(METADATA) ? [[name.slice(METADATA.length), textValue(value)] as const] : [],
  );
  const info: ObjectInfo = {
    bucket,
    key,
    size: Number(headers.get("content-range")?.split("/")[1] ?? requiredHeader(headers, "content-length")),
    etag: bareEtag(requiredHeader(headers, "etag")),
    lastModified: new Date(requiredHeader(headers, "last-modified")),
    ...versionOf(headers),
    metadata: Object.fromEntries(metadata),
  };
  for (const [field, name] of CONTENT_HEADERS) {
    const value = headers.get(name);
    if (value && !(field === "contentEncoding" && value === "identity")) info[field] = value;
  }
  return info;
}
