import { ServiceError } from "../../base/errors.ts";
import type { OpenUpload } from "../../store/uploads/upload.ts";
import { aclInHeaders } from "./acl.ts";
import { SSE } from "./encryption.ts";
import { lockFromHeaders } from "./object-lock.ts";
import type { Fields } from "./request.ts";

function tooLate(what: string): ServiceError {
  return new ServiceError("InvalidRequest", `${what} must be set by CreateMultipartUpload, and cannot change later.`);
}

/**
 * Some clients send an upload's headers again with each part and with the completion. That is accepted, but a new or
 * different protection is refused, because it would have no effect.
 */
export function checkRepeatedHeaders(headers: Fields, { attributes }: OpenUpload): void {
  const { retention, legalHold } = lockFromHeaders(headers);
  if (retention && (retention.mode !== attributes.retention?.mode || retention.until !== attributes.retention.until)) {
    throw tooLate("An upload's retention");
  }
  if ((headers.get(SSE) ?? attributes.serverEncryption) !== attributes.serverEncryption)
    throw tooLate("An upload's encryption");
  if (legalHold && !attributes.legalHold) throw tooLate("An upload's legal hold");
  const stated = aclInHeaders(headers);
  if (stated && stated.acl !== attributes.acl) throw tooLate("An upload's ACL");
}

/** A part replaces no object, so it can only repeat the upload's condition. */
export function checkPartHeaders(headers: Fields, upload: OpenUpload): void {
  checkRepeatedHeaders(headers, upload);
  const differs = (name: string, stored: string | undefined): boolean => (headers.get(name) ?? stored) !== stored;
  if (differs("if-match", upload.condition?.ifMatch) || differs("if-none-match", upload.condition?.ifNoneMatch)) {
    throw new ServiceError("NotImplemented", "A part cannot have a condition. Send it with CompleteMultipartUpload.");
  }
}
