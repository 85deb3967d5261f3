import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import type { Platform } from "../../base/platform.ts";
import type { Store } from "../bucket-store.ts";
import type { CachedSettings } from "../settings.ts";
import { Names } from "./names.ts";
import { CachedReader } from "./reader.ts";
import { WatchedStore } from "./watched-store.ts";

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
    cached: new CachedReader(platform, { id, isOrigin: settings.mount !== undefined }, names, store),
  };
}
