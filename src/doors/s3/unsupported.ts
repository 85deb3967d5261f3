import { ServiceError } from "../../base/errors.ts";
import type { Fields } from "./request.ts";

const ASKS: [RegExp, string][] = [
  [/^x-amz-(copy-source-)?server-side-encryption/, "Server-side encryption options are"],
  [/^x-amz-grant-/, "ACL grants are"],
  [/^x-amz-mfa$/, "MFA delete is"],
  [/^x-amz-write-offset-bytes$/, "Appending to an object is"],
  [/^x-amz-if-match-initiated-time$/, "A conditional abort is"],
];
const ANY_ASK = new RegExp(ASKS.map(([pattern]) => pattern.source).join("|"));

export function notImplemented(subject: string): ServiceError {
  return new ServiceError("NotImplemented", `${subject} not implemented.`);
}

/** A header that asks for something we do not give is refused, never ignored. */
export function refuseUnsupported(fields: Fields): void {
  for (const name of fields.keys()) {
    const ask = ANY_ASK.test(name) && ASKS.find(([pattern]) => pattern.test(name));
    if (ask) throw new ServiceError("NotImplemented", `${ask[1]} not implemented.`, { details: { Header: name } });
  }
}
