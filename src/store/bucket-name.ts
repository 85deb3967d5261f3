import { ServiceError } from "../base/errors.ts";
import { isKeyId } from "../protocol/grants/key-id.ts";

/** Where one host serves S3 and links together, these are the first segments of routes. */
const ROUTES = new Set(["raw", "health", "static"]);

function faultOf(name: string): string | undefined {
  if (name.length < 3 || name.length > 63) return "it must have 3 to 63 characters";
  if (/[^a-z0-9.-]/.test(name)) return "it may hold only lower-case letters, digits, dots and hyphens";
  if (/^[.-]|[.-]$|\.\.|\.-|-\./.test(name))
    return "it, and each part between dots, must start and end with a letter or digit";
  if (/^\d+\.\d+\.\d+\.\d+$/.test(name)) return "it must not look like an IP address";
  if (ROUTES.has(name)) return `it would shadow the route /${name}/`;
  return isKeyId(name) ? "it looks like an access key ID, and would shadow a share link" : undefined;
}

export function isBucketName(name: string): boolean {
  return faultOf(name) === undefined;
}

function invalidName(name: string, fault: string): ServiceError {
  return new ServiceError("InvalidBucketName", `The specified bucket name is not valid: ${fault}.`, {
    details: { BucketName: name },
  });
}

/** S3's naming rules, and ours. */
export function checkBucketName(name: string): void {
  const fault = faultOf(name);
  if (fault) throw invalidName(name, fault);
}

/** Rules that the first release did not have. A bucket that breaks one keeps working. */
export function checkNewBucketName(name: string): void {
  if (name === "cdn-cgi") throw invalidName(name, "Cloudflare answers every path under /cdn-cgi/ itself");
}
