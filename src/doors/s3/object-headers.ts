import type { ReplyHeaders } from "../../base/http/body.ts";
import { httpDate } from "../../base/http/conditionals.ts";
import { encodeWords } from "../../base/http/encoded-words.ts";
import { percentEncode } from "../../base/http/url.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import type { ObjectInfo } from "../../store/objects.ts";
import { lockHeaders } from "./object-lock.ts";

function expirationHeader({ expiration }: ObjectInfo): string | undefined {
  return expiration && `expiry-date="${httpDate(expiration.at)}", rule-id="${percentEncode(expiration.ruleId)}"`;
}

/** What the reply to a write says of the new version. As at AWS, a null version gets no id there. */
export function writtenHeaders(info: ObjectInfo): ReplyHeaders {
  return {
    "x-amz-version-id": info.versionId === "null" ? undefined : info.versionId,
    "x-amz-expiration": expirationHeader(info),
  };
}

/** What a 304 repeats (RFC 9110 15.4.5). */
export function validatorHeaders({ etag, modified, headers, versionId }: ObjectInfo): ReplyHeaders {
  return {
    etag: quoteEtag(etag),
    "last-modified": httpDate(modified),
    "cache-control": headers["cache-control"],
    expires: headers.expires,
    "x-amz-version-id": versionId,
  };
}

/** What GET and HEAD say of an object. */
export function objectHeaders(info: ObjectInfo): ReplyHeaders {
  const headers: ReplyHeaders = {
    "content-type": "binary/octet-stream",
    ...info.headers,
    ...validatorHeaders(info),
    ...lockHeaders(info),
    "accept-ranges": "bytes",
    "x-amz-expiration": expirationHeader(info),
    "x-amz-storage-class": info.storageClass,
    "x-amz-tagging-count": (info.tags?.length || info.tagCount)?.toString(),
  };
  for (const [name, value] of Object.entries(info.metadata)) headers[`x-amz-meta-${name}`] = encodeWords(value);
  return headers;
}
