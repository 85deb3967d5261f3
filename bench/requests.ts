import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Keys } from "../test/support/clients.ts";
import { sign } from "../test/support/signing.ts";
import { headOf, type Prepared } from "./load.ts";

/** Where a server keeps its objects. Without keys, requests to it are not signed. */
export interface Place {
  endpoint: string;
  /** What comes before an object's key in the path. */
  prefix: string;
  keys?: Keys;
  host?: string;
  /** It refuses a request with two digests. */
  md5Only?: boolean;
}

const digestsOf = new WeakMap<Uint8Array, Record<string, string>>();

function digestHeaders(body: Uint8Array): Record<string, string> {
  const digests = digestsOf.get(body) ?? {
    "content-md5": createHash("md5").update(body).digest("base64"),
    "x-amz-checksum-crc32": Buffer.from(crc32(body).toString(16).padStart(8, "0"), "hex").toString("base64"),
  };
  digestsOf.set(body, digests);
  return digests;
}

export function prepare(place: Place, method: string, key: string, body?: Uint8Array): Prepared {
  const { endpoint, prefix, keys, host = new URL(endpoint).host } = place;
  const path = prefix + key;
  const stated = { "x-amz-content-sha256": "UNSIGNED-PAYLOAD", ...(body && method === "PUT" && digestHeaders(body)) };
  if (place.md5Only) delete stated["x-amz-checksum-crc32"];
  const headers = keys ? sign(keys, { method, path, headers: stated }).headers : { host };
  return {
    head: headOf(method, path, method === "GET" ? headers : { ...headers, "content-length": body?.length ?? 0 }),
    body,
  };
}

/** A PUT of each object, with its MD5 and CRC32 where the request is signed. The reply's ETag must be that MD5. */
export function puts(place: Place, objects: Map<string, Uint8Array>): Prepared[] {
  return Array.from(objects, ([key, body]) => ({
    ...prepare(place, "PUT", key, body),
    etag: Buffer.from(digestHeaders(body)["content-md5"], "base64").toString("hex"),
  }));
}

/** A GET of each object, whose reply must have its bytes. */
export function gets(place: Place, objects: Map<string, Uint8Array>): Prepared[] {
  return Array.from(objects, ([key, expected]) => ({ ...prepare(place, "GET", key), expected }));
}
