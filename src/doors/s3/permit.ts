import { authorise, denial, type Need, refusalOf } from "../../access/authorise.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import type { Permission } from "../../protocol/grants/caveat.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { Attributes, ObjectRef } from "../../store/objects.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import type { BucketCall, ServiceCall } from "./operation.ts";
import { isTrue } from "./request.ts";

/** Authorises something more than the operation declared, on one key. */
export function permit({ principal, bucket }: BucketCall, permission: Permission, key: string): void {
  authorise(principal, { permission, bucket, key });
}

export function checkOwner(bucket: Bucket, expected: string | undefined): void {
  if (expected !== undefined && expected !== bucket.projectId) {
    throw new ServiceError("AccessDenied", "Access Denied: the bucket's owner is not the one that was expected.");
  }
}

/** To make an object public, or to lock it, takes more than the right to write it. */
export function permitAttributes(call: BucketCall, key: string, { acl, retention, legalHold }: Attributes): void {
  if (acl && call.bucket.settings.acl !== "public-read-write") permit(call, "manage", key);
  if (retention || legalHold) permit(call, "lock", key);
}

/** Whether the request asks to pass over governance retention, and may. */
export function bypassesGovernance({ headers, principal, bucket }: BucketCall, key: string): boolean {
  return (
    isTrue(headers.get("x-amz-bypass-governance-retention")) &&
    !refusalOf(principal, { permission: "manage", bucket, key })
  );
}

/**
 * Opens an object for one who may read it by their grant, or by the object's own ACL. Others learn that a key is
 * absent only if the bucket's ACL lets them list it.
 */
export async function openPermitted(
  { principal, context }: ServiceCall,
  bucket: Bucket,
  ref: ObjectRef,
  readOptions: ReadOptions,
): Promise<StoredObject> {
  const need: Need = { permission: "read", bucket, key: ref.key };
  if (!refusalOf(principal, need)) return bucket.store.open(ref, readOptions);
  // A mounted bucket's objects have no ACL, and a lapsed grant is refused whatever the ACL says.
  authorise(principal, { ...need, acl: bucket.kind === "native" ? "public-read" : undefined });
  const { acl } = bucket.settings;
  const mayList = acl !== undefined && !refusalOf(principal, { permission: "list", bucket, acl });
  // A refusal has cost the bucket a call, so it counts against the stranger's address as an unknown name does.
  const object = await context.limits.lookUp(async () => {
    const found = await bucket.store.open(ref, readOptions).catch((error) => {
      const absent = hasCode(error, "NoSuchKey", "NoSuchVersion", "MethodNotAllowed");
      if (absent ? mayList : !hasCode(error, "InvalidPart")) throw error;
    });
    return found && !refusalOf(principal, { ...need, acl: found.info.acl }) ? found : undefined;
  });
  if (object) return object;
  throw denial(principal, need);
}
