import { type ErrorCode, ServiceError } from "../../base/errors.ts";
import { preconditionFailed } from "../../base/http/conditionals.ts";
import { noSuchKey, type ObjectRef } from "../objects.ts";

/** What an origin's refusal says. None of it is shown to a caller unless it is in a table below. */
export interface Refusal {
  status: number;
  /** Absent when the reply has no S3 error in it, as for HEAD. */
  code?: string;
  /** The region in which the origin says that the bucket is. */
  region?: string;
  headers: Headers;
}

/** Refusals that the caller caused and can fix, in our words. */
const CALLER_ERRORS = new Map<string, [ErrorCode, string]>([
  ["BadDigest", ["BadDigest", "The origin received other bytes than those that were sent."]],
  ["ConditionalRequestConflict", ["ConditionalRequestConflict", "The origin had another write to this key under way."]],
  ["EntityTooLarge", ["EntityTooLarge", "The origin does not take an object or part this large."]],
  ["EntityTooSmall", ["EntityTooSmall", "A part is below the origin's minimum size, and is not the last."]],
  ["InvalidArgument", ["InvalidArgument", "The origin does not take the key, version ID or a header of this request."]],
  ["InvalidObjectName", ["InvalidArgument", "The origin does not take this key."]],
  ["InvalidObjectState", ["AccessDenied", "The object is archived at the origin, and must be restored there."]],
  ["InvalidPart", ["InvalidPart", "The origin lacks a part that was listed, or does not take parts of these sizes."]],
  ["InvalidRequest", ["InvalidRequest", "The origin does not take this request."]],
  ["InvalidTag", ["InvalidTag", "The origin does not take these tags."]],
  ["KeyTooLongError", ["KeyTooLongError", "The key is too long for the origin."]],
  ["MetadataTooLarge", ["MetadataTooLarge", "The metadata is too large for the origin."]],
  ["NoSuchUpload", ["NoSuchUpload", "The origin no longer has this upload."]],
  ["XMinioInvalidObjectName", ["InvalidArgument", "The origin does not take this key."]],
]);

/** Refusals that only the mount's owner can fix. */
const MOUNT_ERRORS = new Map([
  ["AccessDenied", "does not allow this to the mount's keys"],
  ["AuthorizationHeaderMalformed", "expects another region than the mount's"],
  ["InvalidAccessKeyId", "does not know the mount's access key ID"],
  ["InvalidBucketName", "does not take the name of the mounted bucket"],
  ["NoSuchBucket", "does not have the mounted bucket"],
  ["RequestTimeTooSkewed", "has a clock that differs from ours"],
  ["SignatureDoesNotMatch", "refused the mount's secret key"],
]);

/** @example throw originError("sent a listing that is not S3's"); */
export function originError(fault: string): ServiceError {
  return new ServiceError("OriginError", `The origin ${fault}.`);
}

export function originLacks(what: string): ServiceError {
  return new ServiceError("NotImplemented", `The origin does not implement ${what}.`);
}

export function changedAtOrigin(): ServiceError {
  return new ServiceError("ServiceUnavailable", "The object has just changed at the origin. Please try again.", {
    headers: { "retry-after": "1" },
  });
}

/** Whether the origin itself says that it made no change, so that even a write can be retried. */
export function isDeclined({ status }: Refusal): boolean {
  return status === 429 || status === 500 || status === 503;
}

/** Also true when a proxy reports that the origin did not answer, as Cloudflare does with 520 to 530. */
export function isTransient(refusal: Refusal): boolean {
  return isDeclined(refusal) || refusal.status > 501;
}

/** Ends the sentence "The origin ...". */
export function describeRefusal({ status, code = "" }: Refusal): string {
  const fault = MOUNT_ERRORS.get(code);
  if (fault) return fault;
  if (status === 401 || status === 403) return "refused the mount's keys";
  if (status >= 300 && status < 400) return "answered with a redirect, which is never followed";
  return status === 429 || status === 503 ? "is overloaded or unavailable" : `failed with status ${status}`;
}

function notFoundError({ status, code, headers }: Refusal, { key, versionId }: ObjectRef): ServiceError | undefined {
  const marker = headers.get("x-amz-delete-marker") === "true";
  const said = marker
    ? { "x-amz-delete-marker": "true", "x-amz-version-id": headers.get("x-amz-version-id") ?? "" }
    : undefined;
  if (versionId !== undefined && (marker || status === 405)) {
    return new ServiceError("MethodNotAllowed", "This version is a delete marker.", { headers: said });
  }
  if (status !== 404 || code === "NoSuchBucket") return undefined;
  if (versionId === undefined) return noSuchKey(key, said);
  return new ServiceError("NoSuchVersion", "The origin has no such version.", {
    details: { Key: key, VersionId: versionId },
  });
}

/** What a caller is told of a refusal. It never repeats the origin's words, which may name its host, bucket or key ID. */
export function errorOf(refusal: Refusal, ref: ObjectRef | undefined, changing: boolean): ServiceError {
  const { status, code = "" } = refusal;
  const callers = CALLER_ERRORS.get(code);
  if (callers) return new ServiceError(...callers);
  if (status === 412) return preconditionFailed("the origin's");
  if (status === 501 || code === "NotImplemented") return originLacks("this request");
  if (changing && code === "AccessDenied") {
    return new ServiceError("AccessDenied", "Access Denied: the origin does not allow this change.");
  }
  return (ref && notFoundError(refusal, ref)) ?? originError(describeRefusal(refusal));
}
