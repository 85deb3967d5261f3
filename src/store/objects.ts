import type { CannedAcl } from "../access/canned-acl.ts";
import { ServiceError } from "../base/errors.ts";
import type { Checksum } from "../base/integrity/checksum.ts";

/** The headers that are stored with an object and sent back with it. */
export const CONTENT_HEADERS = [
  "cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "content-type",
  "expires",
  "x-amz-website-redirect-location",
] as const;
export type ContentHeader = (typeof CONTENT_HEADERS)[number];

export interface Tag {
  key: string;
  value: string;
}

export type RetentionMode = "GOVERNANCE" | "COMPLIANCE";

export interface Retention {
  mode: RetentionMode;
  until: number;
}

/** Parts of one size whose numbers, as they were uploaded, are consecutive. */
export type PartRun = [firstNumber: number, count: number, size: number];

/** How an object is encrypted with a customer's key (SSE-C). Neither the key nor its MD5 is kept. */
export interface CustomerEncryption {
  format: 1;
  /** Base64, as is `keyCheck`, a value derived from the key that tells the right key from a wrong one. */
  salt: string;
  keyCheck: string;
  /** Only a finished multipart object has them. */
  parts?: PartRun[];
}

/** What a writer says about an object. All times in the store are Unix milliseconds. */
export interface Attributes {
  headers: Partial<Record<ContentHeader, string>>;
  /** By lower-case name without `x-amz-meta-`, with values decoded. */
  metadata: Record<string, string>;
  tags?: Tag[];
  acl?: CannedAcl;
  /** The project that wrote it and owns it, if that is not the bucket's. */
  owner?: { id: string; name: string };
  retention?: Retention;
  legalHold?: boolean;
  /** From `X-Amz-Meta-Object-Expires`: when the object is removed. */
  expiresAt?: number;
  /** Absent for STANDARD. It is only reported: a native bucket stores all classes alike. */
  storageClass?: string;
  /** SSE-S3 was asked for. The platform, or a mount's origin, does the encrypting. */
  serverEncryption?: "AES256";
  /** With this, the stored bytes and the checksum's value are ciphertext, and `size` is that of the plain bytes. */
  customerEncryption?: CustomerEncryption;
}

/** An object, or one version of it. */
export interface ObjectRef {
  key: string;
  versionId?: string;
}

/** What a listing knows of an object. `versionId` is absent in a bucket that has never had versioning. */
export interface ObjectSummary extends ObjectRef {
  size: number;
  /** Without quotes. */
  etag: string;
  modified: number;
  checksum?: Checksum;
  storageClass?: string;
}

export interface ObjectInfo extends ObjectSummary, Attributes {
  /** Within a bucket, one key with one identity always has the same bytes. */
  identity: string;
  /** Only a multipart object has it. */
  partsCount?: number;
  /** From a store that knows how many tags there are without having fetched them. */
  tagCount?: number;
  /** When a lifecycle rule will remove it. */
  expiration?: { at: number; ruleId: string };
}

/** A part of a finished object. Parts count from 1 without gaps, whatever numbers they were uploaded under. */
export interface ObjectPart {
  number: number;
  offset: number;
  size: number;
  /** Base64, in the algorithm of the object's checksum. */
  checksum?: string;
}

export interface Version extends ObjectSummary {
  latest: boolean;
  deleteMarker: boolean;
}

export function noSuchKey(key: string, headers: Record<string, string> = {}): ServiceError {
  return new ServiceError("NoSuchKey", "The specified key does not exist.", { details: { Key: key }, headers });
}

export function noSuchPart(number: number, count: number): ServiceError {
  return new ServiceError("InvalidPart", `Part ${number} was asked for, and the object has ${count}.`);
}

export function noSuchBucket(name: string): ServiceError {
  return new ServiceError("NoSuchBucket", "The specified bucket does not exist.", { details: { BucketName: name } });
}
