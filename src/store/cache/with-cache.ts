import type { Platform } from "../../platform.ts";
import type { BucketRecord } from "../../registry/bucket-names.ts";
import type { CachedSettings } from "../settings.ts";
import type { Reader, Store } from "../store.ts";

/** A reader for one request, which may answer from the caches. */
export interface CachedReader extends Reader {
  /** The `Cache-Status` (RFC 9211) of what has been opened and read so far. */
  status(): string;
}

/** Gives a bucket its cached reader, and a store whose writes show in that reader at once. */
export function withCache(
  _platform: Platform,
  _bucket: BucketRecord,
  _settings: CachedSettings,
  store: Store,
): { store: Store; cached: CachedReader } {
  const open: Reader["open"] = (ref, wish) => store.open(ref, wish);
  return { store, cached: { open, list: (query) => store.list(query), status: () => "Selvedge; fwd=bypass" } };
}
