import { LRUCache } from "lru-cache";
import { entryLimit } from "../base/cache/entry-limit.ts";
import { slowDown } from "../base/errors.ts";

const MAX_TRACKED = 10_000;

/**
 * A token bucket for each name, holding `burstSeconds` of its rate. It counts in this isolate alone, so it costs no
 * call and protects against floods; it is no quota. A rate of 0 is no limit.
 */
export class RateLimit {
  private readonly buckets = new LRUCache<string, { tokens: number; at: number }>(entryLimit(MAX_TRACKED));

  constructor(
    private readonly burstSeconds: number,
    private readonly refusal: string,
  ) {}

  /** Throws SlowDown if `name` has no token left. */
  check(name: string, perSecond: number): void {
    if (perSecond === 0) return;
    const lacking = 1 - this.tokens(name, perSecond);
    if (lacking > 0) throw slowDown(this.refusal, Math.ceil(lacking / perSecond));
  }

  /** Requests that all passed `check` before any had spent take the bucket below zero, by at most one burst. */
  spend(name: string, perSecond: number): void {
    if (perSecond === 0) return;
    const tokens = Math.max(this.tokens(name, perSecond) - 1, -perSecond * this.burstSeconds);
    this.buckets.set(name, { tokens, at: Date.now() });
  }

  private tokens(name: string, perSecond: number): number {
    const bucket = this.buckets.get(name);
    const full = perSecond * this.burstSeconds;
    return bucket ? Math.min(full, bucket.tokens + (Math.max(0, Date.now() - bucket.at) / 1000) * perSecond) : full;
  }
}
