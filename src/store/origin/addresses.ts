import { Buffer } from "node:buffer";
import { ServiceError } from "../../base/errors.ts";
import { encodePath, hasDotSegment, percentEncode } from "../../base/http/url.ts";
import type { Place } from "./mount.ts";

export const MAX_KEY_BYTES = 1024;

/** A subresource has an empty value. Those that are undefined are left out. */
export type Query = Record<string, string | number | undefined>;

export function isTooLong(key: string): boolean {
  return key.length * 3 > MAX_KEY_BYTES && Buffer.byteLength(key) > MAX_KEY_BYTES;
}

/** An origin that keeps its objects as files may take a backslash for a slash. */
export function couldClimb(path: string): boolean {
  return hasDotSegment(path.includes("\\") ? path.replaceAll("\\", "/") : path);
}

function faultOf({ prefix }: Place, key: string): ServiceError | undefined {
  if (key === "" || couldClimb(key) || /^\/+$/.test(prefix + key)) {
    const rule = 'In a mounted bucket, a key cannot have a "." or ".." segment, or be made of slashes alone.';
    return new ServiceError("InvalidArgument", rule);
  }
  if (!isTooLong(prefix + key)) return undefined;
  return new ServiceError("KeyTooLongError", `With the mount's prefix, the key has over ${MAX_KEY_BYTES} bytes.`);
}

export function isAddressable(place: Place, key: string): boolean {
  return faultOf(place, key) === undefined;
}

/** A key as the origin has it. One that could name anything else there, outside the prefix or in it, is refused. */
export function originKey(place: Place, key: string): string {
  const fault = faultOf(place, key);
  if (fault) throw fault;
  return place.prefix + key;
}

/** The URL of an object, or of the bucket. All of it is percent-encoded, since aws4fetch signs a bare `+` as a space. */
export function originUrl(place: Place, key: string | undefined, query: Query = {}): string {
  const { endpoint, originBucket, virtualHost } = place;
  const bucket = virtualHost
    ? endpoint.replace("://", `://${originBucket}.`)
    : `${endpoint}/${percentEncode(originBucket)}`;
  const path = key === undefined ? (virtualHost ? "/" : "") : `/${encodePath(originKey(place, key))}`;
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${percentEncode(String(value))}`],
  );
  return bucket + path + (pairs.length > 0 ? `?${pairs.join("&")}` : "");
}

/** An object as `x-amz-copy-source` names it. */
export function copySource(place: Place, key: string, versionId: string | undefined): string {
  const path = `/${percentEncode(place.originBucket)}/${encodePath(originKey(place, key))}`;
  return versionId === undefined ? path : `${path}?versionId=${percentEncode(versionId)}`;
}
