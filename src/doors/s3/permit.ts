import { authorise, denial, isDenied, type Need, needsObjectTags, refusalOf } from "../../access/authorise.ts";
import { writerOwns } from "../../access/bucket-access.ts";
import { latestExpiry, ttlRefusal } from "../../access/object-ttl.ts";
import { LATER } from "../../access/policy/condition-keys.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { Attributes, ObjectInfo, ObjectRef, Tag } from "../../store/objects.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import { aclInHeaders, checkGrantees, type StatedAcl } from "./acl.ts";
import type { BucketCall, ObjectCall, ServiceCall } from "./operation.ts";
import { actionOf, factsOf } from "./policy-facts.ts";
import { isTrue } from "./request.ts";

/** An upload may have been begun through a machine whose clock is ahead. */
const CLOCK_SKEW_MS = 5000;
const ABSENT = ["NoSuchKey", "NoSuchVersion", "MethodNotAllowed"] as const;

/** What a request needs: `permission` from a grant, or `action` from the bucket's policy. */
export function needOf(call: BucketCall, permission: Need["permission"], action: string, key?: string): Need {
  const { bucket } = call;
  if (bucket.settings.policy === undefined) return { permission, bucket, key };
  return { permission, bucket, key, action, byPolicy: true, ...factsOf(call) };
}

/** Authorises a need on an existing object, whose tags are read first if the bucket's policy asks about them. */
export async function permitWithTags({ principal, bucket, context, ref }: ObjectCall, need: Need): Promise<void> {
  authorise(principal, { ...need, tags: LATER });
  if (!needsObjectTags(need)) return;
  let tags: Tag[] = [];
  const allowed = await context.limits.lookUp(async () => {
    const object = await bucket.store.open(ref, { tags: true, encrypted: true }).catch((error) => {
      if (!hasCode(error, ...ABSENT)) throw error;
    });
    tags = object?.info.tags ?? [];
    return refusalOf(principal, { ...need, tags }) ? undefined : true;
  });
  if (!allowed) throw denial(principal, { ...need, tags });
}

export function checkOwner(bucket: Bucket, expected: string | undefined): void {
  if (expected !== undefined && expected !== bucket.projectId) {
    throw new ServiceError("AccessDenied", "Access Denied: the bucket's owner is not the one that was expected.");
  }
}

export function aclsAreOff(): ServiceError {
  return new ServiceError(
    "AccessControlListNotSupported",
    "The bucket does not allow ACLs: its object ownership is BucketOwnerEnforced. Use a bucket policy.",
  );
}

/** Refuses an ACL that names others, or that the bucket's ownership controls or public access block rule out. */
export function checkAcl({ bucket, principal }: BucketCall, stated: StatedAcl): void {
  const { ownership, publicAccessBlock } = bucket.settings;
  checkGrantees(stated, bucket.projectId);
  // When the owner writes, a private ACL is the same as bucket-owner-full-control.
  const forOwner = stated.forOwner || (!stated.acl && principal?.projectId === bucket.projectId);
  if (ownership === "BucketOwnerEnforced" && !forOwner) throw aclsAreOff();
  if (stated.acl && publicAccessBlock?.BlockPublicAcls) {
    throw new ServiceError("AccessDenied", "Access Denied: the bucket's public access block has BlockPublicAcls on.");
  }
}

/**
 * Authorises what a write sets besides its bytes, and returns the attributes to store. To make an object public, or to
 * lock it, takes more than the right to write it. Every write of a new object must call this.
 */
export function permitAttributes(call: BucketCall, key: string, attributes: Attributes): Attributes {
  const { principal, bucket } = call;
  const { acl, retention, legalHold, tags: requestTags = [] } = attributes;
  const permit = (permission: Need["permission"], action: string): void =>
    authorise(principal, { ...needOf(call, permission, action, key), acl: bucket.settings.acl, tags: [], requestTags });
  if (bucket.settings.policy !== undefined) {
    permit("write", "PutObject");
    if (requestTags.length > 0) permit("write", "PutObjectTagging");
  }
  const stated = aclInHeaders(call.headers);
  if (stated) checkAcl(call, stated);
  if (acl) permit(bucket.settings.acl === "public-read-write" ? "write" : "manage", "PutObjectAcl");
  if (retention) permit("lock", "PutObjectRetention");
  if (legalHold) permit("lock", "PutObjectLegalHold");
  const permitted = withinTtl(call, attributes);
  if (!principal || principal.projectId === bucket.projectId || bucket.kind !== "native") return permitted;
  const owner = { id: principal.projectId, name: principal.projectName };
  return writerOwns(bucket.settings, stated?.forOwner ?? false) ? { ...permitted, owner } : permitted;
}

/** Gives an object the expiry that the grant's `maxObjectTtlSeconds` demands. A request for a longer life is refused. */
function withinTtl({ principal, bucket }: BucketCall, attributes: Attributes): Attributes {
  const latest = latestExpiry(principal, bucket);
  if (latest === undefined) return attributes;
  const { retention, legalHold, metadata, expiresAt } = attributes;
  if (retention || legalHold) throw ttlRefusal("a locked object cannot expire");
  const asksNever = expiresAt === undefined && (metadata["object-expires"] || metadata["storj-expires"]);
  if (asksNever || (expiresAt ?? latest) > latest) {
    throw ttlRefusal(`X-Amz-Meta-Object-Expires asks for a time after ${new Date(latest).toISOString()}`);
  }
  return { ...attributes, expiresAt: expiresAt ?? latest };
}

/** A copy inherits its source's expiry, unless the grant's `maxObjectTtlSeconds` demands an earlier one. */
export function inheritedExpiry({ principal, bucket }: BucketCall, { expiresAt }: Attributes): number | undefined {
  const latest = latestExpiry(principal, bucket);
  return latest === undefined ? expiresAt : Math.min(latest, expiresAt ?? latest);
}

/** A grant with a `maxObjectTtlSeconds` cannot complete an upload that another grant began for a longer-lived object. */
export function permitCompletion({ principal, bucket }: BucketCall, { expiresAt }: Attributes): void {
  const latest = latestExpiry(principal, bucket);
  if (latest === undefined || (expiresAt !== undefined && expiresAt <= latest + CLOCK_SKEW_MS)) return;
  throw ttlRefusal("this upload was begun without that limit");
}

/** A rename reads and deletes its source. The object keeps a public ACL only if the caller could have set one. */
export async function permitRename(call: ObjectCall, from: string): Promise<{ keepAcl: boolean }> {
  const { principal, bucket, key } = call;
  authorise(principal, needOf(call, "delete", "DeleteObject", from));
  if (principal?.scope.maxObjectTtlSeconds) {
    // With this code, the library copies and deletes instead.
    throw new ServiceError(
      "NotImplemented",
      "A grant that limits the life of objects cannot rename. Copy the object, then delete it.",
    );
  }
  await permitWithTags({ ...call, ref: { key: from } }, needOf(call, "read", "GetObject", from));
  const blocked = bucket.settings.publicAccessBlock?.BlockPublicAcls;
  return { keepAcl: !blocked && !refusalOf(principal, needOf(call, "manage", "PutObjectAcl", key)) };
}

/** Whether the request asks to bypass governance retention, and may. */
export function bypassesGovernance(call: BucketCall, key: string): boolean {
  return (
    isTrue(call.headers.get("x-amz-bypass-governance-retention")) &&
    !refusalOf(call.principal, needOf(call, "manage", "BypassGovernanceRetention", key))
  );
}

/** GetObjectAttributes needs only `s3:GetObject`, but a Deny of its own action holds too. */
export function permitAttributesRead(call: ObjectCall, { key, tags = [] }: ObjectInfo): void {
  const need = {
    ...needOf(call, "read", call.ref.versionId ? "GetObjectVersionAttributes" : "GetObjectAttributes", key),
    tags,
  };
  if (isDenied(need)) throw denial(call.principal, need);
}

/** A public object's tags, and their number, go only to a caller who may read them. */
export function mayReadTags(call: ServiceCall, bucket: Bucket, { key, tags = [] }: ObjectInfo): boolean {
  return !refusalOf(call.principal, { ...needOf({ ...call, bucket }, "read", "GetObjectTagging", key), tags });
}

/** As at AWS, one who has no grant for a key learns that it is absent only if an ACL or a policy lets them list it. */
function mayList(call: BucketCall, key: string): boolean {
  const { acl, policy } = call.bucket.settings;
  if (acl === undefined && policy === undefined) return false;
  return !refusalOf(call.principal, { ...needOf(call, "list", "ListBucket"), prefix: key, acl });
}

/** Opens an object for one who may read it: by their grant, by the bucket's policy, or by the object's ACL or owner. */
export async function openPermitted(
  request: ServiceCall,
  bucket: Bucket,
  ref: ObjectRef,
  readOptions: ReadOptions,
): Promise<StoredObject> {
  const { principal, context } = request;
  const call = { ...request, bucket };
  const need = needOf(call, "read", actionOf("GetObject", ref.versionId), ref.key);
  const byTags = needsObjectTags(need);
  const granted = !refusalOf(principal, { ...need, byPolicy: false, tags: LATER });
  if (granted && !byTags) return bucket.store.open(ref, readOptions);
  // Refuses at once what nothing about the object could allow. A mounted bucket's objects have no ACL or owner.
  const atBest = bucket.kind === "native" && ({ acl: "public-read", objectOwner: principal?.projectId } as const);
  authorise(principal, { ...need, tags: LATER, ...atBest });
  let decided: Need = { ...need, tags: [] };
  const open = async (): Promise<StoredObject | undefined> => {
    const found = await bucket.store.open(ref, byTags ? { ...readOptions, tags: true } : readOptions).catch((error) => {
      const absent = hasCode(error, ...ABSENT);
      if (granted || (absent ? mayList(call, ref.key) : !hasCode(error, "InvalidPart"))) throw error;
    });
    if (!found) return undefined;
    const { acl, owner, tags = [] } = found.info;
    decided = { ...need, acl, objectOwner: owner?.id, tags };
    if (!refusalOf(principal, decided)) return found;
    found.release?.();
    return undefined;
  };
  // A refusal has cost the bucket a call, so it counts against the client's address as an unknown name does.
  const object = await (granted ? open() : context.limits.lookUp(open));
  if (object) return object;
  throw refusalOf(principal, decided) ? denial(principal, decided) : denial(principal, { ...decided, byPolicy: false });
}
