import { LRUCache } from "lru-cache";
import { sha256Hex } from "../http/sigv4.ts";
import { log } from "../log.ts";
import type { Platform } from "../platform.ts";
import { seal, unseal } from "../sealing.ts";

const MAX_ENTRIES = 2000;
const MAX_BYTES = 2 * 1024 * 1024;
// KV's own floors: 60 s for an expiry, 30 s for the edge's copy, and one write a second to a key.
const KV_MIN_EXPIRY_SECONDS = 60;
const KV_EDGE_SECONDS = 30;
const KV_WRITE_GAP_MS = 1500;

/** The deadline travels with the value, so a stale KV and the isolate's copy of it cannot add to its life. */
export interface Entry<T> {
  value: T;
  deadline: number;
}

/**
 * Secrets cached in two tiers: this isolate's memory, then sealed in KV under a hash of their name.
 * A failing KV is a miss. Make one at module level; `space` carries the values' format version, as in "key1".
 */
export class SealedCache<T> {
  private readonly memory = new LRUCache<string, Entry<T>>({ max: MAX_ENTRIES, maxSize: MAX_BYTES });
  private readonly lastWrites = new LRUCache<string, number>({ max: MAX_ENTRIES });

  constructor(private readonly space: string) {}

  /** From memory alone. */
  peek(name: string): Entry<T> | undefined {
    const entry = this.memory.get(name);
    return entry && Date.now() < entry.deadline ? entry : undefined;
  }

  /** From KV, and into memory. */
  async fetch({ env, config }: Platform, name: string): Promise<Entry<T> | undefined> {
    const key = this.kvKey(name);
    try {
      const sealed = await env.CACHE.get(key, { cacheTtl: KV_EDGE_SECONDS });
      const entry: Entry<T> | undefined = sealed === null ? undefined : JSON.parse(unseal(config, key, sealed));
      if (!entry || Date.now() >= entry.deadline) return undefined;
      this.remember(name, entry);
      return entry;
    } catch (error) {
      log.warn("A KV read failed and counts as a miss", error);
      return undefined;
    }
  }

  /** Into memory alone, for what a stranger can make us look up without limit. */
  remember(name: string, entry: Entry<T>): void {
    this.memory.set(name, entry, { size: name.length + JSON.stringify(entry).length });
  }

  /** Into both tiers. The KV write happens after the reply. */
  put(platform: Platform, name: string, entry: Entry<T>): void {
    this.remember(name, entry);
    const seconds = Math.ceil((entry.deadline - Date.now()) / 1000);
    if (seconds <= 0) return;
    this.write(platform, name, (key) =>
      platform.env.CACHE.put(key, seal(platform.config, key, JSON.stringify(entry)), {
        expirationTtl: Math.max(seconds, KV_MIN_EXPIRY_SECONDS),
      }),
    );
  }

  /** Drops a value early where it can. Only the deadline is certain. */
  drop(platform: Platform, name: string): void {
    this.memory.delete(name);
    this.write(platform, name, (key) => platform.env.CACHE.delete(key), true);
  }

  private write(platform: Platform, name: string, change: (key: string) => Promise<void>, insist = false): void {
    const wait = Math.max(0, (this.lastWrites.get(name) ?? 0) + KV_WRITE_GAP_MS - Date.now());
    if (wait > (insist ? KV_WRITE_GAP_MS : 0)) return;
    this.lastWrites.set(name, Date.now() + wait);
    const key = this.kvKey(name);
    // Another isolate may write the same key in the same second. KV then refuses one of us, and nothing is lost.
    const done = wait > 0 ? scheduler.wait(wait).then(() => change(key)) : change(key);
    platform.defer(done.catch((error) => log.warn("A KV write was skipped", error)));
  }

  private kvKey(name: string): string {
    return `${this.space}/${sha256Hex(name)}`;
  }
}
