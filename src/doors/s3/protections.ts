import { ServiceError } from "../../base/errors.ts";
import { invalidArgument, type S3Request } from "./request.ts";

const BUCKET_LOCK = "x-amz-bucket-object-lock-enabled";
const CREATING = ["PutObject", "CopyObject", "CreateMultipartUpload"];
/** These accept a header only if it repeats what the upload was created with. */
const CONTINUING = ["UploadPart", "UploadPartCopy", "CompleteMultipartUpload"];

/** The headers that protect data, each with the writing operations that act on it. */
const PROTECTIONS: [header: RegExp, operations: string[]][] = [
  [/^x-amz-object-lock-/, [...CREATING, ...CONTINUING]],
  // A delete leaves nothing to encrypt, and some clients send these headers with every request.
  [/^x-amz-server-side-encryption/, [...CREATING, ...CONTINUING, "DeleteObject", "AbortMultipartUpload"]],
  [/^x-amz-bucket-object-lock-enabled$/, ["CreateBucket"]],
  [/^if-match$/, [...CREATING, ...CONTINUING, "PostObject", "RenameObject", "DeleteObject"]],
  [/^if-none-match$/, [...CREATING, ...CONTINUING, "PostObject", "RenameObject"]],
  [/^if-unmodified-since$/, []],
  [/^x-amz-if-match-/, ["DeleteObject"]],
  [/^x-amz-copy-source-if-/, ["CopyObject", "UploadPartCopy"]],
];
const ANY_PROTECTION = new RegExp(PROTECTIONS.map(([header]) => header.source).join("|"));

/** Refuses a write that asks for a lock, encryption or a condition which its operation would ignore. */
export function refuseIgnoredProtections(operation: string, { method, headers }: S3Request): void {
  if (method === "GET" || method === "HEAD") return;
  for (const [name, value] of headers) {
    if (!ANY_PROTECTION.test(name)) continue;
    if (!PROTECTIONS.some(([header, operations]) => header.test(name) && operations.includes(operation))) {
      throw new ServiceError("NotImplemented", `${operation} with the header ${name} is not implemented.`, {
        details: { Header: name },
      });
    }
    if (name === BUCKET_LOCK && !/^(true|false)$/i.test(value)) {
      throw invalidArgument(name, value, `${name} must be true or false.`);
    }
  }
}
