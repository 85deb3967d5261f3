import type { CannedAcl } from "./canned-acl.ts";

export const OWNERSHIPS = ["BucketOwnerEnforced", "BucketOwnerPreferred", "ObjectWriter"] as const;
export type Ownership = (typeof OWNERSHIPS)[number];

/** S3's four switches, under its names. */
export interface PublicAccessBlock {
  BlockPublicAcls: boolean;
  IgnorePublicAcls: boolean;
  BlockPublicPolicy: boolean;
  RestrictPublicBuckets: boolean;
}

/** The settings of a bucket that say who may use it. */
export interface AccessSettings {
  acl?: CannedAcl;
  /** The bucket policy's JSON, as it was sent. */
  policy?: string;
  publicAccessBlock?: PublicAccessBlock;
  /** Whether another project owns the objects that it writes here. `BucketOwnerEnforced` also turns ACLs off. */
  ownership?: Ownership;
}

/** Whether the ACLs of the bucket and its objects open nothing. */
export function ignoresAcls({ ownership, publicAccessBlock }: AccessSettings = {}): boolean {
  return ownership === "BucketOwnerEnforced" || publicAccessBlock?.IgnorePublicAcls === true;
}

/** Whether another project owns an object that it writes. `forOwner` is the ACL `bucket-owner-full-control`. */
export function writerOwns({ ownership, acl }: AccessSettings, forOwner: boolean): boolean {
  if (ownership === undefined) return acl !== "public-read-write";
  return ownership === "ObjectWriter" || (ownership === "BucketOwnerPreferred" && !forOwner);
}
