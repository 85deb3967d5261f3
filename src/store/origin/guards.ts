import { ServiceError } from "../../base/errors.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import type { Attributes } from "../objects.ts";
import type { WriteCondition } from "../store.ts";
import { checkWriteCondition } from "../write-condition.ts";
import { headIfAny, type ObjectReply } from "./head-object.ts";
import { isStandIn } from "./object-info.ts";
import type { Origin } from "./origin.ts";
import type { HeaderFields } from "./signing.ts";

/** Whoever has the origin's own keys could undo these, so a mount does not promise them. */
export function cannotProtect(what: string): ServiceError {
  return new ServiceError("NotImplemented", `${what} is not implemented in a mounted bucket.`);
}

export function checkAttributes({
  acl,
  retention,
  legalHold,
  expiresAt,
  customerEncryption,
}: Partial<Attributes>): void {
  if (customerEncryption) throw cannotProtect("Encryption with a customer's key (SSE-C)");
  if (retention || legalHold !== undefined) throw cannotProtect("Object Lock");
  if (acl && acl !== "private") throw cannotProtect("An object's ACL");
  if (expiresAt !== undefined) throw cannotProtect("X-Amz-Meta-Object-Expires");
}

/** The header that holds a write to the object that was seen. On a write, Ceph matches an ETag only without its quotes. */
export function unchangedSince({ info: { etag }, reply }: ObjectReply): HeaderFields {
  if (isStandIn(etag)) return {};
  const { headers } = reply.response;
  const ceph = headers.has("x-rgw-object-type") || /^tx[0-9a-f]{21}-/.test(headers.get("x-amz-request-id") ?? "");
  return { "if-match": ceph ? etag : quoteEtag(etag) };
}

/**
 * Judges a condition against the object as it is now, since an origin may ignore conditions. Gives the headers by
 * which one that honours them refuses the write if the object changes in between.
 */
export async function conditionHeaders(origin: Origin, key: string, condition?: WriteCondition): Promise<HeaderFields> {
  if (!condition) return {};
  const found = await headIfAny(origin, { key });
  checkWriteCondition(key, found?.info.etag, condition);
  return found ? unchangedSince(found) : { "if-none-match": "*" };
}
