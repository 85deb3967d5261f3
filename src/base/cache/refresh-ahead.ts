import { LRUCache } from "lru-cache";
import type { Platform } from "../platform.ts";
import { entryLimit } from "./entry-limit.ts";

/** A value that is used in the last tenth of its life is refreshed after the reply, so a busy one never expires. */
const LAST_SHARE = 0.1;
const GAP_MS = 1000;
const MAX_NAMES = 2000;

const startedAt = new LRUCache<string, number>(entryLimit(MAX_NAMES));

export function isNearlyDue(msLeft: number, ttlMs: number): boolean {
  return msLeft < ttlMs * LAST_SHARE;
}

/** Starts `refresh` in the background, at most once a second for a name. If it fails, the value expires as usual. */
export function refreshAhead(platform: Platform, name: string, refresh: () => Promise<unknown>): void {
  if (Date.now() < (startedAt.get(name) ?? 0) + GAP_MS) return;
  startedAt.set(name, Date.now());
  platform.defer(refresh().catch(() => {}));
}
