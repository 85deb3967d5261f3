import { LRUCache } from "lru-cache";
import type { Platform } from "../platform.ts";
import { entryLimit } from "./entry-limit.ts";

const MAX_LOOK_UPS = 2000;
const POLL_MS = 5;
/** After this long, one of the waiting requests makes the look-up again. */
const MAX_WAIT_MS = 5000;

interface LookUp<T> {
  number: number;
  startedAt: number;
  outcome?: PromiseSettledResult<T>;
}

/**
 * Lets the requests of an isolate share one look-up of a name, and its failure too. Requests cannot share a promise,
 * so the later ones poll for the outcome, which must be plain data.
 */
export class CollapsedLookUps<T> {
  private readonly running = new LRUCache<string, LookUp<T>>(entryLimit(MAX_LOOK_UPS));
  private count = 0;

  /** @param after Only a look-up that began after this time is shared. */
  async run(platform: Platform, name: string, find: () => Promise<T>, after = Number.NEGATIVE_INFINITY): Promise<T> {
    const arrival = this.count;
    // A slow look-up is still watched after another request has started a second one.
    const joined = new Set<LookUp<T>>();
    for (;;) {
      const latest = this.running.get(name);
      if (latest && latest.startedAt > after) joined.add(latest);
      let isWorthWaiting = false;
      for (const { number, startedAt, outcome } of joined) {
        if (outcome?.status === "rejected") throw outcome.reason;
        // What was absent before this request came may have been made since.
        if (outcome && (outcome.value !== undefined || number > arrival)) return outcome.value;
        isWorthWaiting ||= !outcome && Date.now() < startedAt + MAX_WAIT_MS;
      }
      if (!isWorthWaiting) break;
      await scheduler.wait(POLL_MS);
    }

    const own: LookUp<T> = { number: ++this.count, startedAt: Date.now() };
    this.running.set(name, own);
    const found = find();
    // The others depend on it, so it goes on if this request's client leaves.
    platform.defer(
      Promise.allSettled([found]).then(([outcome]) => {
        own.outcome = outcome;
        if (this.running.peek(name) === own) this.running.delete(name);
      }),
    );
    return found;
  }
}
