import { LRUCache } from "lru-cache";
import { hasCode } from "../../base/errors.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import type { Platform } from "../../base/platform.ts";
import type { ObjectInfo, ObjectSummary } from "../objects.ts";
import type { CachedSettings } from "../settings.ts";
import type { Listing, ListQuery, Reader, ReadOptions, StoredObject } from "../store.ts";
import { type Answer, Answers } from "./answers.ts";
import { Edge } from "../../base/cache/edge.ts";
import { Freshness } from "./freshness.ts";
import { foundOrTurn, isTaken, takeTurn } from "./byte-collapsing.ts";
import type { Basis } from "./status.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const MAX_BUCKETS = 10_000;
/** Of one batch of writes. The others are out of date in the data centre's other isolates until their time is up. */
const MAX_EDGE_DELETES = 100;
/** A name that is read in the last tenth of its time is asked again after the reply, so a hot one never lapses. */
const RENEWAL_SHARE = 0.1;

/** Null says that there is no such object. */
type Target = ObjectInfo | null;

const targets = new Answers<Target>({ maxSize: 8 * MIB, maxEntrySize: 64 * KIB });
const listings = new Answers<Listing<ObjectSummary>>({ maxSize: 4 * MIB, maxEntrySize: 256 * KIB });
/** A bucket's listings are kept under a number that each write retires. */
const generations = new LRUCache<string, number>({ max: MAX_BUCKETS });
const writtenAt = new LRUCache<string, number>({ max: MAX_BUCKETS });
let lastGeneration = 0;

export interface Resolved<T> {
  value: T;
  basis: Basis;
  msLeft: number;
  /** The store's own object, if the store was asked. */
  source?: StoredObject;
}

/**
 * What a bucket's keys point to, and its listings. They are kept in this isolate, and an origin's keys also in the
 * data centre's cache, since an origin is far away and charges for a question.
 */
export class Names {
  private readonly freshness: Freshness;
  private readonly shared: Edge | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
    settings: CachedSettings,
    private readonly store: Reader,
  ) {
    this.freshness = new Freshness(platform, bucketId, settings);
    this.shared = settings.mount && new Edge(platform);
  }

  /** From memory alone. */
  peek(key: string): Resolved<Target> | undefined {
    const answer = targets.get(this.nameOf(key));
    if (!answer || !this.freshness.isFresh(answer) || hasExpired(answer.value)) return undefined;
    const resolved = this.cached(answer, "trusted");
    if (resolved.msLeft < this.freshness.ttlMs * RENEWAL_SHARE && !isTaken(this.nameOf(key))) {
      // A renewal that fails keeps its turn, which spaces the tries.
      const endTurn = takeTurn(this.nameOf(key));
      this.platform.defer(this.ask(key).then(endTurn, () => {}));
    }
    return resolved;
  }

  /** `readOptionsFor` is told whether the key has been seen before, in which case its bytes may be cached too. */
  async resolve(key: string, readOptionsFor: (seen: boolean) => ReadOptions): Promise<Resolved<Target>> {
    const name = this.nameOf(key);
    const ask = async (): Promise<Resolved<Target>> => {
      // The Catalog answers about as soon as a wait for another request would end.
      const collapses = this.shared && this.freshness.ttlMs > 0;
      const step = collapses ? await foundOrTurn(name, async () => this.peek(key)) : { endTurn: undefined };
      if ("found" in step) return step.found;
      return this.ask(key, readOptionsFor(targets.get(name) !== undefined)).finally(step.endTurn);
    };
    await this.adoptShared(key);
    const old = targets.get(name);
    return this.peek(key) ?? this.freshness.askOrBridge(old, ask, (answer) => this.cached(answer, "bridged"));
  }

  /** Asks the store, and keeps its answer. */
  async ask(key: string, readOptions?: ReadOptions): Promise<Resolved<Target>> {
    const name = this.nameOf(key);
    const basis = targets.get(name) ? "revalidated" : "unseen";
    const keep = targets.lease(name);
    const askedAt = Date.now();
    const source = await findIn(this.store, key, readOptions);
    const answer = { value: source?.info ?? null, askedAt };
    if (keep(answer) && this.shared?.usable) {
      this.platform.defer(this.shared.put(this.pathOf(key), JSON.stringify(answer)));
    }
    return { value: answer.value, basis, msLeft: this.freshness.ttlMs, source };
  }

  async list(query: ListQuery): Promise<Resolved<Listing<ObjectSummary>>> {
    const generation = generations.get(this.bucketId) ?? ++lastGeneration;
    generations.set(this.bucketId, generation);
    const name = JSON.stringify([generation, query.prefix, query.delimiter, query.after, query.limit]);
    const old = listings.get(name);
    if (old && this.freshness.isFresh(old)) return this.cached(old, "trusted");
    const ask = async (): Promise<Resolved<Listing<ObjectSummary>>> => {
      const keep = listings.lease(name);
      const askedAt = Date.now();
      const value = await this.store.list(query);
      keep({ value, askedAt });
      return { value, basis: old ? "revalidated" : "unseen", msLeft: this.freshness.ttlMs };
    };
    return this.freshness.askOrBridge(old, ask, (answer) => this.cached(answer, "bridged"));
  }

  /** To be called when a write has ended. One that failed may still have happened. */
  written(keys: readonly string[], succeeded: boolean): void {
    generations.delete(this.bucketId);
    for (const key of keys) targets[succeeded ? "forget" : "doubt"](this.nameOf(key));
    const { shared } = this;
    if (!shared?.usable) return;
    writtenAt.set(this.bucketId, Date.now());
    if (!succeeded) return;
    this.platform.defer(Promise.all(keys.slice(0, MAX_EDGE_DELETES).map((key) => shared.delete(this.pathOf(key)))));
  }

  /** Takes over what another isolate has learnt, unless that was before this one's last write to the bucket. */
  private async adoptShared(key: string): Promise<void> {
    if (!this.shared?.usable) return;
    const keep = targets.lease(this.nameOf(key));
    const answer = await this.shared.json<Answer<Target>>(this.pathOf(key));
    if (answer && answer.askedAt > (writtenAt.get(this.bucketId) ?? 0)) keep(answer);
  }

  private cached<T>(answer: Answer<T>, basis: Basis): Resolved<T> {
    return { value: answer.value, basis, msLeft: this.freshness.msLeft(answer) };
  }

  private nameOf(key: string): string {
    return `${this.bucketId}/${key}`;
  }

  private pathOf(key: string): string {
    return `${this.bucketId}/names/${sha256Hex(key)}`;
  }
}

/** The store's own object, or undefined if it has none. */
export function findIn(store: Reader, key: string, readOptions?: ReadOptions): Promise<StoredObject | undefined> {
  return store.open({ key }, readOptions).catch((error) => {
    if (!hasCode(error, "NoSuchKey")) throw error;
    return undefined;
  });
}

function hasExpired(target: Target): boolean {
  return target?.expiresAt !== undefined && target.expiresAt <= Date.now();
}
