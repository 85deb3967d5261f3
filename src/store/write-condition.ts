import { preconditionFailed } from "../base/http/conditionals.ts";
import { etagListHas } from "../base/integrity/etag.ts";
import { noSuchKey } from "./objects.ts";
import type { Deletion, WriteCondition } from "./store.ts";

/** Throws unless a write may replace the object that has this ETag, or the absence of one. */
export function checkWriteCondition(key: string, etag: string | undefined, condition: WriteCondition = {}): void {
  const { ifMatch, ifNoneMatch } = condition;
  if (ifMatch !== undefined) {
    if (etag === undefined) throw noSuchKey(key);
    if (!etagListHas(ifMatch, etag, "strong")) throw preconditionFailed("If-Match");
  }
  if (ifNoneMatch !== undefined && etag !== undefined && etagListHas(ifNoneMatch, etag, "weak")) {
    throw preconditionFailed("If-None-Match");
  }
}

/** Throws unless `deletion` may remove this object. */
export function checkDeletion(
  { ifMatch, ifSize, ifModifiedAt }: Deletion,
  { etag, size, modified }: { etag: string; size: number; modified: number },
): void {
  if (ifMatch !== undefined && !etagListHas(ifMatch, etag, "strong")) throw preconditionFailed("If-Match");
  if (ifSize !== undefined && ifSize !== size) throw preconditionFailed("x-amz-if-match-size");
  if (ifModifiedAt !== undefined && Math.floor(ifModifiedAt / 1000) !== Math.floor(modified / 1000)) {
    throw preconditionFailed("x-amz-if-match-last-modified-time");
  }
}
