import type { LoggingSettings } from "../services/logs/settings.ts";
import type { LifecycleRule } from "./lifecycle.ts";
import type { CannedAcl, RetentionMode, Tag } from "./objects.ts";
import type { Mount } from "./origin/mount.ts";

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

/** The settings that requests need all the time. An isolate keeps them for up to AUTH_TTL_SECONDS. */
export interface CachedSettings {
  versioning?: "Enabled" | "Suspended";
  /** Present when Object Lock is on. */
  lock?: LockSettings;
  acl?: CannedAcl;
  /** The region that the bucket was created in. It is only a label. */
  location?: string;
  cors?: CorsRule[];
  logging?: LoggingSettings;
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
