import { ServiceError } from "../base/errors.ts";
import { hasDotSegment } from "../base/http/url.ts";
import { coversEveryKeyFrom, coversKey, type Permission } from "../protocol/grants/caveat.ts";
import type { CannedAcl } from "./canned-acl.ts";
import type { Principal } from "./principal.ts";

/** What a request wants to do, and to what. */
export interface Need {
  /** "see" asks only for a grant in force that reaches some part of the bucket. */
  permission: Permission | "see";
  /** Absent for what concerns the whole project. */
  bucket?: { name: string; projectId: string };
  /** One object. */
  key?: string;
  /** Every key that starts so. With neither this nor `key`, the whole bucket is needed. */
  prefix?: string;
  /** The canned ACL that can open this to others. Only the S3 door gives one. */
  acl?: CannedAcl;
}

/** Why a request was refused. It is the `Reason` detail of the AccessDenied error. */
export type Refusal = "anonymous" | "revoked" | "expired" | "early" | "project" | "permission" | "path";

function lapse({ revoked, scope }: Principal, now: number): Refusal | undefined {
  if (revoked) return "revoked";
  if (now > (scope.notAfter ?? now)) return "expired";
  return now < (scope.notBefore ?? now) ? "early" : undefined;
}

function reaches({ scope: { paths } }: Principal, { permission, bucket, key, prefix = "" }: Need): boolean {
  if (!paths) return true;
  if (!bucket) return permission === "see";
  return paths.some((path) => {
    if (path.bucket !== bucket.name) return false;
    if (permission === "see" || path.prefix === "") return true;
    if (hasDotSegment(key ?? prefix.replace(/[^/]*$/, ""))) return false;
    return key === undefined ? coversEveryKeyFrom(path.prefix, prefix) : coversKey(path.prefix, key);
  });
}

function isOpen({ acl, permission }: Need, signed: boolean): boolean {
  if (permission === "lock" || permission === "manage") return false;
  if (acl === "public-read-write") return true;
  const reading = permission !== "write" && permission !== "delete";
  return reading && (acl === "public-read" || (acl === "authenticated-read" && signed));
}

/** The decision as a value: undefined if the request is allowed. */
export function refusalOf(principal: Principal | undefined, need: Need, now = Date.now()): Refusal | undefined {
  if (!principal) return isOpen(need, false) ? undefined : "anonymous";
  const lapsed = lapse(principal, now);
  if (lapsed || isOpen(need, true)) return lapsed;
  if (need.bucket && need.bucket.projectId !== principal.projectId) return "project";
  if (need.permission !== "see" && !principal.scope.allow.includes(need.permission)) return "permission";
  return reaches(principal, need) ? undefined : "path";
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
  }
}

/**
 * The one check behind every door. It reads no cache and no storage.
 *
 * @example authorise(principal, { permission: "read", bucket, key });
 */
export function authorise(principal: Principal | undefined, need: Need): void {
  if (refusalOf(principal, need)) throw denial(principal, need);
}

/** The error for a request that has been refused. */
export function denial(principal: Principal | undefined, need: Need): ServiceError {
  // Only a grant's start can turn a refusal into consent between two looks.
  const refusal = refusalOf(principal, need) ?? "early";
  return new ServiceError("AccessDenied", explain(refusal, principal, need), { details: { Reason: refusal } });
}
