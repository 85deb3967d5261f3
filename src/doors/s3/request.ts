import { ServiceError } from "../../base/errors.ts";
import { hasDotSegment, percentDecode, type RequestUrl } from "../../base/http/url.ts";

const MAX_KEY_BYTES = 1024;

/** Headers, or a form's fields, by lower-case name. */
export type Fields = ReadonlyMap<string, string>;

/** A request in S3's terms. */
export interface S3Request {
  method: string;
  /** Empty for a request to the service. */
  bucketName: string;
  /** Empty for a request to a bucket. */
  key: string;
  /** Decoded, and without the bucket when the host names it. */
  path: string;
  virtualHost: boolean;
  query: URLSearchParams;
  /** With the `x-amz-` parameters of the query, which is where a presigned URL carries its headers. */
  headers: Fields;
}

export function parseRequest(request: Request, url: RequestUrl, hostBucket: string | undefined): S3Request {
  // As at AWS, a bare + in the path is a space.
  const path = percentDecode(url.path.replaceAll("+", " "));
  const query = new URLSearchParams(url.search);
  const headers = new Map(request.headers);
  for (const [name, value] of url.search ? query : []) {
    if (/^x-amz-/i.test(name)) headers.set(name.toLowerCase(), value);
  }
  const [bucketName, key] = hostBucket === undefined ? splitPath(path) : [hostBucket, path.slice(1)];
  if (!bucketName && key) throw new ServiceError("InvalidURI", "The path has an empty bucket name.");
  return { method: request.method, bucketName, key, path, virtualHost: hostBucket !== undefined, query, headers };
}

/** Splits `/bucket/key` or `bucket/key`. */
export function splitPath(path: string): [bucket: string, key: string] {
  const start = path.startsWith("/") ? 1 : 0;
  const slash = path.indexOf("/", start);
  return slash < 0 ? [path.slice(start), ""] : [path.slice(start, slash), path.slice(slash + 1)];
}

export function checkKeyLength(key: string): void {
  if (key.length * 3 > MAX_KEY_BYTES && new TextEncoder().encode(key).length > MAX_KEY_BYTES) {
    throw new ServiceError("KeyTooLongError", `A key has at most ${MAX_KEY_BYTES} bytes of UTF-8.`);
  }
}

/** For a key that is about to be written. */
export function checkNewKey(key: string): void {
  checkKeyLength(key);
  if (key === "") throw invalidArgument("key", key, "The key is empty.");
  if (hasDotSegment(key)) {
    throw invalidArgument("key", key, 'A key cannot have "." or ".." between slashes: no URL could reach it again.');
  }
}

export function invalidArgument(name: string, value: string, message: string): ServiceError {
  return new ServiceError("InvalidArgument", message, { details: { ArgumentName: name, ArgumentValue: value } });
}

/** A whole number from a header or a parameter, or undefined if that is absent. */
export function wholeNumber(
  name: string,
  text: string | null | undefined,
  min = 0,
  max = Number.MAX_SAFE_INTEGER,
): number | undefined {
  if (text === null || text === undefined) return undefined;
  const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  throw invalidArgument(name, text, `${name} must be a whole number ${range}.`);
}

const MAX_PAGE = 1000;

/** How many entries a page may have. More than 1,000 is read as 1,000. */
export function pageSize(name: string, text: string | null | undefined): number {
  return Math.min(wholeNumber(name, text || undefined) ?? MAX_PAGE, MAX_PAGE);
}

export function isTrue(text: string | null | undefined): boolean {
  return text?.toLowerCase() === "true";
}

export function uploadRef({ key, query }: S3Request): { key: string; uploadId: string } {
  return { key, uploadId: query.get("uploadId") ?? "" };
}
