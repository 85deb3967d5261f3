import type { Platform } from "../../platform.ts";
import type { BucketRecord } from "../../registry/bucket-names.ts";
import type { CachedSettings } from "../settings.ts";
import type { Reader, Store, StoredObject, Wish } from "../store.ts";
import { Names } from "./names.ts";
import { CacheReader } from "./reader.ts";
import { WatchedStore } from "./watched-store.ts";

/** A reader for one request, which may answer from the caches. Callers share what it gives, and never change it. */
export interface CachedReader extends Reader {
  /** `open`, for a caller that expects absence. It spares the cost of an exception. */
  find(key: string, wish?: Pick<Wish, "bytes">): Promise<StoredObject | undefined>;
  /** The `Cache-Status` (RFC 9211) of the last object that was opened or read. */
  status(): string;
}

/** Gives a bucket its cached reader, and a store whose writes show in that reader at once. */
export function withCache(
  platform: Platform,
  { id }: BucketRecord,
  settings: CachedSettings,
  store: Store,
): { store: Store; cached: CachedReader } {
  const names = new Names(platform, id, settings, store);
  return {
    store: new WatchedStore(store, names),
    cached: new CacheReader(platform, { id, isOrigin: settings.mount !== undefined }, names, store),
  };
}
