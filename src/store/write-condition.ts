import { ServiceError } from "../base/errors.ts";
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

/** Joins two conditions on one write. Each header may come from either, but not from both with different values. */
export function joinConditions(
  a: WriteCondition | undefined,
  b: WriteCondition | undefined,
): WriteCondition | undefined {
  if (!a || !b) return a ?? b;
  const joined = { ifMatch: a.ifMatch ?? b.ifMatch, ifNoneMatch: a.ifNoneMatch ?? b.ifNoneMatch };
  if (joined.ifMatch === (b.ifMatch ?? a.ifMatch) && joined.ifNoneMatch === (b.ifNoneMatch ?? a.ifNoneMatch)) {
    return joined;
  }
  throw new ServiceError("InvalidRequest", "This write has two different values for If-Match or If-None-Match.");
}

/** The error for a delete with If-Match that finds no object. Of two such deletes that race, the second gets it. */
export function nothingToDelete(): ServiceError {
  return new ServiceError("PreconditionFailed", "If-Match was given, and the object does not exist.", {
    details: { Condition: "If-Match" },
  });
}

/** Throws unless `deletion` may go ahead. As at AWS, a condition on size or time holds for a missing object. */
export function checkDeletion(
  { ifMatch, ifSize, ifModifiedAt }: Deletion,
  object: { etag: string; size: number; modified: number } | undefined,
): void {
  if (!object) {
    if (ifMatch !== undefined) throw nothingToDelete();
    return;
  }
  const { etag, size, modified } = object;
  if (ifMatch !== undefined && !etagListHas(ifMatch, etag, "strong")) throw preconditionFailed("If-Match");
  if (ifSize !== undefined && ifSize !== size) throw preconditionFailed("x-amz-if-match-size");
  if (ifModifiedAt !== undefined && Math.floor(ifModifiedAt / 1000) !== Math.floor(modified / 1000)) {
    throw preconditionFailed("x-amz-if-match-last-modified-time");
  }
}
