import { ServiceError } from "../../base/errors.ts";
import type { Fields } from "./request.ts";

const UNSUPPORTED: [RegExp, string][] = [
  [/^x-amz-server-side-encryption-(aws-kms-key-id|context)$/, "Encryption with KMS keys is"],
  [/^x-amz-mfa$/, "MFA delete is"],
  [/^x-amz-object-lock-event-hold/, "Event holds are"],
  [/^x-amz-write-offset-bytes$/, "Appending to an object is"],
  [/^x-amz-if-match-initiated-time$/, "A conditional abort is"],
];
const ANY_UNSUPPORTED = new RegExp(UNSUPPORTED.map(([pattern]) => pattern.source).join("|"));

export function notImplemented(subject: string): ServiceError {
  return new ServiceError("NotImplemented", `${subject} not implemented.`);
}

/** Refuses a header or a form field that asks for a feature which no operation has. */
export function refuseUnsupported(fields: Fields): void {
  for (const name of fields.keys()) {
    const match = ANY_UNSUPPORTED.test(name) && UNSUPPORTED.find(([pattern]) => pattern.test(name));
    if (match) throw new ServiceError("NotImplemented", `${match[1]} not implemented.`, { details: { Header: name } });
  }
}
