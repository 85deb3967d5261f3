import { authorise } from "../access/authorise.ts";
import type { Principal } from "../access/principal.ts";
import { ServiceError } from "../errors.ts";
import type { Exchange } from "../exchange.ts";
import { isKeyId } from "../grants/key-id.ts";
import { looksLikeGrant } from "../grants/macaroon.ts";
import { checkBucketName } from "../store/bucket-name.ts";
import { checkNotBlocked } from "./blocked.ts";
import { SharedBucket } from "./shared-bucket.ts";

/** What a link or a site's TXT records give. */
export interface Access {
  /** A key ID or a whole grant. */
  access: string;
  bucketName: string;
  /** Throws unless the request was signed with this secret. Without it, only a public key will do. */
  checkSignature?(exchange: Exchange, secret: string): void;
}

function identify({ credentials }: Exchange, access: string): Promise<Principal> {
  if (isKeyId(access)) return credentials.ofKey(access);
  if (looksLikeGrant(access)) return credentials.ofGrant(access);
  throw new ServiceError("InvalidGrant", "The access key is malformed: it is neither a key ID nor a grant.");
}

export function notPublic(): ServiceError {
  return new ServiceError("AccessDenied", "This access key is not public, so it works only in a signed request.", {
    details: { Reason: "private" },
  });
}

/** Who `access` stands for, once it is known to be in force and to reach some part of a bucket of this name. */
export async function principalFor(exchange: Exchange, given: Access): Promise<Principal> {
  const { access, bucketName, checkSignature } = given;
  exchange.trace.bucketName = bucketName;
  const principal = await identify(exchange, access);
  checkBucketName(bucketName);
  checkNotBlocked(exchange.config, principal, bucketName, "");
  if (principal.key && !principal.key.public) {
    if (!checkSignature) throw notPublic();
    checkSignature(exchange, principal.key.secret);
  }
  exchange.trace.principal = principal;
  // Before the bucket is looked up, so that a dead or narrow link cannot tell which buckets exist.
  authorise(principal, { permission: "see", bucket: { name: bucketName, projectId: principal.projectId } });
  return principal;
}

/**
 * Runs `action` on the bucket that a link or a site names. It may run twice, if the bucket has just changed.
 *
 * @example withSharedBucket(exchange, { access, bucketName }, (shared) => shared.find("index.html"));
 */
export async function withSharedBucket<T>(
  exchange: Exchange,
  given: Access,
  action: (shared: SharedBucket) => Promise<T>,
): Promise<T> {
  const principal = await principalFor(exchange, given);
  return exchange.buckets.use(given.bucketName, (bucket) => {
    exchange.trace.bucket = bucket;
    authorise(principal, { permission: "see", bucket });
    return action(new SharedBucket(exchange, principal, bucket));
  });
}
