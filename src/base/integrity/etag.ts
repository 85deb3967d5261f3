import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";

// Inside Selvedge an ETag has no quotes. It gets them on the way out.

export function quoteEtag(etag: string): string {
  return `"${etag}"`;
}

/** Reads one ETag, quoted or not, weak or not. */
export function parseEtag(text: string): string {
  return text.trim().replace(/^(?:W\/)?"(.*)"$/, "$1");
}

/** Whether an If-Match or If-None-Match list names `etag` (RFC 9110 8.8.3.2). `*` names any. */
export function etagListHas(list: string, etag: string, comparison: "strong" | "weak"): boolean {
  const items = list.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
  return items.some(
    (item) => item === "*" || (parseEtag(item) === etag && (comparison === "weak" || !item.startsWith("W/"))),
  );
}

/** Whether the ETag has the form of a plain object's, which is the MD5 of its bytes. */
export function isMd5Etag(etag: string): boolean {
  return /^[0-9a-f]{32}$/.test(etag);
}

/** The number of parts in a multipart ETag, or undefined for any other. */
export function partsInEtag(etag: string): number | undefined {
  const count = /^[0-9a-f]{32}-(\d{1,5})$/.exec(etag)?.[1];
  return count === undefined ? undefined : Number(count);
}

/** A multipart object's ETag: the MD5 of its parts' MD5s, and their number. */
export function combineEtags(parts: readonly string[]): string {
  const md5 = createHash("md5").update(Buffer.from(parts.join(""), "hex"));
  return `${md5.digest("hex")}-${parts.length}`;
}
