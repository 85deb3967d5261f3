import type { AccessSettings } from "../access/bucket-access.ts";
import type { LifecycleRule } from "./lifecycle.ts";
import type { RetentionMode, Tag } from "./objects.ts";
import type { Mount } from "./origin/mount.ts";
import type { Website } from "./website.ts";

export interface CorsRule {
  id?: string;
  origins: string[];
  methods: string[];
  headers: string[];
  expose: string[];
  maxAgeSeconds?: number;
}

export interface LockSettings {
  defaultRetention?: { mode: RetentionMode; period: number; unit: "Days" | "Years" };
}

/**
 * Present in a bucket's settings while it is logged. Where the records go is kept by the tenant's Ledger, so that no
 * isolate caches a secret, and what was recorded is still delivered after logging is turned off.
 */
export interface LoggingSettings {
  since: number;
}

/** A bucket's default encryption, which is always SSE-S3. */
export interface EncryptionSettings {
  byDefault: boolean;
  /** It concerns KMS, so it is only read back. */
  bucketKey: boolean;
  /** S3's `BlockedEncryptionTypes`. "SSE-C" refuses new objects that are encrypted with a customer's key. */
  blocked?: "SSE-C" | "NONE";
}

/** The settings that requests need all the time. An isolate keeps them for up to AUTH_TTL_SECONDS. */
export interface CachedSettings extends AccessSettings {
  versioning?: "Enabled" | "Suspended";
  /** Present when Object Lock is on. */
  lock?: LockSettings;
  /** The region that the bucket was created in. It is only a label. */
  location?: string;
  cors?: CorsRule[];
  website?: Website;
  encryption?: EncryptionSettings;
  logging?: LoggingSettings;
  /** How long past CONTENT_TTL_SECONDS a site may be served from its cached names while they are refreshed. */
  siteStaleSeconds?: number;
  /** Present in an origin bucket. */
  mount?: Mount;
}

/** Each is stored as JSON under its name in the bucket's Catalog. */
export interface BucketSettings extends CachedSettings {
  lifecycle?: LifecycleRule[];
  /** It concerns transitions, so it does nothing. Terraform waits until it reads it back. */
  transitionMinimum?: string;
  tags?: Tag[];
}
