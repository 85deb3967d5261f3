import { Buffer } from "node:buffer";
import { createHmac, hash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { ServiceError } from "../errors.ts";
import { percentEncode } from "./url.ts";

export const SIGV4 = "AWS4-HMAC-SHA256";
export const EMPTY_SHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
export const MAX_SKEW_MS = 15 * 60_000;
const MAX_SIGNING_KEYS = 1000;

/** The `Credential` of a signature: `{keyId}/{date}/{region}/{service}/aws4_request`. */
export interface Credential {
  keyId: string;
  date: string;
  service: string;
  /** All but the key ID. */
  scope: string;
}

/** What a client says about its signature, by header or by query. */
export interface Claim {
  credential: Credential;
  signedHeaders: string[];
  signature: string;
  /** `YYYYMMDDThhmmssZ`. */
  timestamp: string;
}

/** What was signed. */
export interface Signed {
  request: Request;
  /** The spellings of the path that a client may have signed. */
  paths: string[];
  query: Iterable<[string, string]>;
  payloadHash: string;
}

export function parseCredential(text: string): Credential | undefined {
  const [, keyId, scope, date, service] = /^([^/]*)\/((\d{8})\/[^/]*\/([^/]+)\/aws4_request)$/.exec(text) ?? [];
  return keyId !== undefined && scope && date && service ? { keyId, scope, date, service } : undefined;
}

/** Reads an Authorization header that starts with the algorithm's name. */
export function parseAuthorization(header: string): Omit<Claim, "timestamp"> {
  const field = (pattern: RegExp): string => pattern.exec(header)?.[1] ?? "";
  const credential = parseCredential(field(/[ ,]Credential=([^,\s]*)/));
  const signedHeaders = field(/[ ,]SignedHeaders=([^,\s]*)/);
  const signature = field(/[ ,]Signature=([^,\s]*)/);
  if (!credential || !signedHeaders || !signature) {
    throw new ServiceError(
      "AuthorizationHeaderMalformed",
      "The authorization header is malformed: it needs Credential=KEY/YYYYMMDD/REGION/SERVICE/aws4_request, SignedHeaders and Signature.",
    );
  }
  return { credential, signedHeaders: signedHeaders.split(";"), signature };
}

/** NaN unless `text` is `YYYYMMDDThhmmssZ`. */
export function parseTimestamp(text: string): number {
  const iso = text.replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/, "$1-$2-$3T$4:$5:$6Z");
  return iso === text ? Number.NaN : Date.parse(iso);
}

export function checkSkew(time: number, now = Date.now()): void {
  if (Number.isNaN(time)) {
    throw new ServiceError("AccessDenied", "AWS authentication requires a valid Date or x-amz-date header.");
  }
  if (Math.abs(time - now) > MAX_SKEW_MS) {
    throw new ServiceError(
      "RequestTimeTooSkewed",
      "The request's time is more than 15 minutes from the server's. Check the client's clock.",
      { details: { RequestTime: new Date(time).toISOString(), ServerTime: new Date(now).toISOString() } },
    );
  }
}

export function sha256Hex(data: string | Uint8Array): string {
  return hash("sha256", data, "hex");
}

/** Compares secrets in constant time. */
export function sameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let index = 0; index < expected.length; index++)
    difference |= given.charCodeAt(index) ^ expected.charCodeAt(index);
  return difference === 0;
}

const signingKeys = new LRUCache<string, Buffer>({
  max: MAX_SIGNING_KEYS,
  maxSize: 2 ** 18,
  sizeCalculation: (_, id) => id.length,
});

/** Signs text with the key that SigV4 derives from a secret and a scope. */
export function signerFor(secret: string, scope: string): (text: string) => string {
  const id = `${secret}/${scope}`;
  let key = signingKeys.get(id);
  if (!key) {
    const derive = (from: Buffer, part: string): Buffer => createHmac("sha256", from).update(part).digest();
    key = scope.split("/").reduce(derive, Buffer.from(`AWS4${secret}`));
    signingKeys.set(id, key);
  }
  return (text) => createHmac("sha256", key).update(text).digest("hex");
}

function canonicalQuery(query: Iterable<[string, string]>): string {
  // "\0" sorts before every encoded character, so the pairs order by name and then by value.
  const pairs = Array.from(query, ([name, value]) => `${percentEncode(name)}\0${percentEncode(value)}`);
  return pairs.sort().join("&").replaceAll("\0", "=");
}

/** Headers that a proxy consumes, with the only value that a client would have signed. */
const HOP_HEADERS = new Map([
  ["expect", "100-continue"],
  ["transfer-encoding", "chunked"],
  ["content-length", "0"],
]);
const MAX_SPELLINGS = 16;
const MAX_SIGNED_HEADERS = 500;

/** What the client may have sent for a header, likeliest first. */
function spellings(request: Request, name: string): string[] {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name)) return [""];
  const assumed = name === "content-length" && request.body ? undefined : HOP_HEADERS.get(name);
  const given = request.headers.get(name) ?? assumed ?? "";
  const value = given.replace(/\s+/g, " ");
  // The edge rewrites Accept-Encoding, and the Go SDK signs it.
  if (name === "accept-encoding") {
    const sent = request.cf?.clientAcceptEncoding;
    return [...new Set([typeof sent === "string" ? sent : value, value, "identity"])];
  }
  // Some signers fold every kind of space, and others only the ASCII one.
  const folded = value === given ? [value] : [value, given.replace(/ +/g, " ")];
  // The runtime joins a repeated header with ", " and SigV4 joins it with ",".
  return value.includes(", ") ? [...folded, value.replaceAll(", ", ",")] : folded;
}

/** Throws SignatureDoesNotMatch unless the holder of `secret` made this claim about this request. */
export function verifySigV4(claim: Claim, { request, paths, query, payloadHash }: Signed, secret: string): void {
  const { credential, signedHeaders, signature, timestamp } = claim;
  if (!signedHeaders.includes("host")) throw new ServiceError("AccessDenied", "The host header must be signed.");
  if (!timestamp.startsWith(credential.date)) {
    throw new ServiceError("AuthorizationHeaderMalformed", "The credential's date is not the date of the request.");
  }
  if (signedHeaders.length > MAX_SIGNED_HEADERS || new Set(signedHeaders).size < signedHeaders.length) {
    throw new ServiceError(
      "AuthorizationHeaderMalformed",
      `SignedHeaders names up to ${MAX_SIGNED_HEADERS} headers, each once.`,
    );
  }
  let blocks = [""];
  for (const name of signedHeaders) {
    const values = spellings(request, name);
    blocks = values.flatMap((value) => blocks.map((block) => `${block}${name}:${value}\n`)).slice(0, MAX_SPELLINGS);
  }
  const sign = signerFor(secret, credential.scope);
  const search = canonicalQuery(query);
  for (const path of new Set(paths)) {
    for (const block of blocks) {
      const canonical = `${request.method}\n${path}\n${search}\n${block}\n${signedHeaders.join(";")}\n${payloadHash}`;
      if (sameSecret(signature, sign(`${SIGV4}\n${timestamp}\n${credential.scope}\n${sha256Hex(canonical)}`))) return;
    }
  }
  throw signatureMismatch();
}

export function signatureMismatch(of = "request"): ServiceError {
  return new ServiceError(
    "SignatureDoesNotMatch",
    `The ${of} signature we calculated does not match the signature you provided. Check your key and signing method.`,
  );
}
