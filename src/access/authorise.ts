import { ServiceError } from "../base/errors.ts";
import { hasDotSegment } from "../base/http/url.ts";
import { coversEveryKeyFrom, coversKey, type Permission, permissionsOf } from "../protocol/grants/caveat.ts";
import { type AccessSettings, ignoresAcls } from "./bucket-access.ts";
import type { CannedAcl } from "./canned-acl.ts";
import { OBJECT_ACTIONS } from "./policy/actions.ts";
import type { Facts } from "./policy/condition-keys.ts";
import { asksObjectTags, hasStatement, policyOf, type Question } from "./policy/evaluate.ts";
import type { Policy } from "./policy/parse.ts";
import type { Principal } from "./principal.ts";

/** What a request wants to do, and to what. To read, list, write or delete in a bucket, give `context` too. */
export interface Need extends Facts {
  /** "see" asks only for a valid grant that covers some part of the bucket. */
  permission: Permission | "see";
  /** Absent for what concerns the whole project. With its settings, the bucket's policy applies. */
  bucket?: { name: string; projectId: string; settings?: AccessSettings };
  /** One object. */
  key?: string;
  /** Every key that starts so. With neither this nor `key`, the whole bucket is needed. */
  prefix?: string;
  /** The canned ACL that can open this to others. Only the S3 door gives one. */
  acl?: CannedAcl;
  /** The project that owns the object, if that is not the bucket's. Its grants may read the object too. */
  objectOwner?: string;
  /** What a bucket policy calls this, such as `GetObjectTagging`. By default it follows from `permission`. */
  action?: string;
  /** A policy's Allow can open this to others. Only the S3 door sets it; a Deny holds in every door. */
  byPolicy?: boolean;
}

const DEFAULT_ACTIONS: Partial<Record<Need["permission"], string>> = {
  read: "GetObject",
  write: "PutObject",
  list: "ListBucket",
  delete: "DeleteObject",
};

/** Why a request was refused. It is the `Reason` detail of the AccessDenied error. */
export type Refusal = "anonymous" | "revoked" | "expired" | "early" | "project" | "permission" | "path" | "policy";

function refusalByValidity({ revoked, scope }: Principal, now: number): Refusal | undefined {
  if (revoked) return "revoked";
  if (now > (scope.notAfter ?? now)) return "expired";
  return now < (scope.notBefore ?? now) ? "early" : undefined;
}

function pathsCover({ scope: { paths } }: Principal, { permission, bucket, key, prefix = "" }: Need): boolean {
  if (!paths) return true;
  if (!bucket) return permission === "see";
  return paths.some((path) => {
    if (path.bucket !== bucket.name) return false;
    if (permission === "see" || path.prefix === "") return true;
    if (hasDotSegment(key ?? prefix.replace(/[^/]*$/, ""))) return false;
    return key === undefined ? coversEveryKeyFrom(path.prefix, prefix) : coversKey(path.prefix, key);
  });
}

function isOpenByAcl({ acl, permission, bucket }: Need, signed: boolean): boolean {
  if (!acl || permission === "lock" || permission === "manage" || ignoresAcls(bucket?.settings)) return false;
  if (acl === "public-read-write") return true;
  const reading = permission !== "write" && permission !== "delete";
  return reading && (acl === "public-read" || (acl === "authenticated-read" && signed));
}

function refusalByGrant(principal: Principal | undefined, need: Need): Refusal | undefined {
  if (!principal) return "anonymous";
  const { bucket, objectOwner } = need;
  const ownsObject = objectOwner === principal.projectId && bucket?.settings?.ownership !== "BucketOwnerEnforced";
  if (bucket && bucket.projectId !== principal.projectId && !ownsObject) return "project";
  if (need.permission !== "see" && !permissionsOf(principal.scope).includes(need.permission)) return "permission";
  return pathsCover(principal, need) ? undefined : "path";
}

/** The bucket's policy and what to ask it, or undefined if no policy concerns this need. */
function policyQuestion(need: Need): [Policy, Question] | undefined {
  const { bucket, key, prefix, permission } = need;
  if (bucket?.settings?.policy === undefined) return undefined;
  const action = need.action ?? DEFAULT_ACTIONS[permission];
  if (!action) return undefined;
  const onObjects = OBJECT_ACTIONS.includes(action);
  const question = {
    ...need,
    action,
    bucketName: bucket.name,
    key: onObjects ? (key ?? prefix) : undefined,
    tags: onObjects ? need.tags : [],
    listing: need.listing ?? (permission === "list" ? { prefix: key ?? prefix ?? "" } : undefined),
  };
  return [policyOf(bucket.settings.policy, bucket.name), question];
}

/** Whether the decision depends on the object's tags, which the caller must then read and give as `tags`. */
export function needsObjectTags(need: Need): boolean {
  const asked = policyQuestion(need);
  return need.key !== undefined && asked !== undefined && asksObjectTags(...asked);
}

/** Whether a Deny in the bucket's policy applies, whoever asks. */
export function isDenied(need: Need): boolean {
  const asked = policyQuestion(need);
  return asked !== undefined && hasStatement(asked[0], "Deny", asked[1]);
}

/** The decision as a value: undefined if the request is allowed. */
export function refusalOf(principal: Principal | undefined, need: Need, now = Date.now()): Refusal | undefined {
  const invalid = principal && refusalByValidity(principal, now);
  if (invalid) return invalid;
  const refusal = isOpenByAcl(need, principal !== undefined) ? undefined : refusalByGrant(principal, need);
  const asked = policyQuestion(need);
  if (!asked) return refusal;
  const [policy, question] = asked;
  const restricted = policy.isPublic && need.bucket?.settings?.publicAccessBlock?.RestrictPublicBuckets;
  if (refusal && (!need.byPolicy || restricted || !hasStatement(policy, "Allow", question))) return refusal;
  return hasStatement(policy, "Deny", question) ? "policy" : undefined;
}

function explain(refusal: Refusal, principal: Principal | undefined, need: Need): string {
  const time = (at: number | undefined): string => new Date(at ?? 0).toISOString();
  switch (refusal) {
    case "anonymous":
      return "Access Denied: the request is not signed, and this is not public.";
    case "revoked":
      return "Access Denied: this grant has been revoked.";
    case "expired":
      return `Access Denied: this grant expired at ${time(principal?.scope.notAfter)}.`;
    case "early":
      return `Access Denied: this grant is not valid before ${time(principal?.scope.notBefore)}.`;
    case "project":
      return "Access Denied: this bucket belongs to another project.";
    case "permission":
      return `Access Denied: this grant lacks the "${need.permission}" permission.`;
    case "path":
      return "Access Denied: this is outside the buckets and prefixes that the grant covers.";
    case "policy":
      return `Access Denied: the bucket's policy denies s3:${policyQuestion(need)?.[1].action} for this request.`;
  }
}

/**
 * The one check behind every door. It reads no cache and no storage.
 *
 * @example authorise(principal, { permission: "read", bucket, key, context });
 */
export function authorise(principal: Principal | undefined, need: Need): void {
  if (refusalOf(principal, need)) throw denial(principal, need);
}

/** The error for a request that has been refused. */
export function denial(principal: Principal | undefined, need: Need): ServiceError {
  // The clock may have passed the grant's start since the refusal.
  const refusal = refusalOf(principal, need) ?? "early";
  return new ServiceError("AccessDenied", explain(refusal, principal, need), { details: { Reason: refusal } });
}
