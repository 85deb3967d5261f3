import { LRUCache } from "lru-cache";
import { entryLimit } from "../../base/cache/entry-limit.ts";
import { hasCode } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import type { ObjectSummary } from "../objects.ts";
import type { Listing, ListQuery, LocatedObject, Reader, ReadOptions, StoredObject } from "../store.ts";
import { Answers } from "./answers.ts";
import type { Question, Questions, Resolved } from "./questions.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const MAX_BUCKETS = 10_000;
/** Of one batch of writes. The others are out of date in the data centre's other isolates until their time is up. */
const MAX_EDGE_DELETES = 100;
const SHARED_AS = "names";

/** Null says that there is no such object. */
export type Target = LocatedObject | null;

const targets = new Answers<Target>({ maxSize: 4 * MIB, maxEntrySize: 64 * KIB });
const listings = new Answers<Listing<ObjectSummary>>({ maxSize: 4 * MIB, maxEntrySize: 256 * KIB });
/** A bucket's listings are kept under a number that each write retires. */
const generations = new LRUCache<string, number>(entryLimit(MAX_BUCKETS));
let lastGeneration = 0;

export interface ResolvedName extends Resolved<Target> {
  /** The store's own object, if this request asked the store. */
  source?: StoredObject;
}

/** What a bucket's keys point to, one at a time, and its listings. */
export class Names {
  constructor(
    private readonly platform: Platform,
    private readonly bucket: { id: string; isOrigin: boolean },
    private readonly questions: Questions,
    private readonly store: Reader,
  ) {}

  peek(key: string): ResolvedName | undefined {
    return this.questions.peek(this.questionFor(key).question);
  }

  /** `readOptionsFor` is told whether the key has been seen before, in which case its bytes may be cached too. */
  async resolve(key: string, readOptionsFor: (seen: boolean) => ReadOptions): Promise<ResolvedName> {
    const { question, taken } = this.questionFor(key, readOptionsFor);
    return taken(await this.questions.resolve(question));
  }

  /** Asks the store now, and keeps its answer. */
  async ask(key: string, readOptions: ReadOptions = {}): Promise<ResolvedName> {
    const { question, taken } = this.questionFor(key, () => readOptions);
    return taken(await this.questions.ask(question));
  }

  list(query: ListQuery): Promise<Resolved<Listing<ObjectSummary>>> {
    const generation = generations.get(this.bucket.id) ?? ++lastGeneration;
    generations.set(this.bucket.id, generation);
    const name = JSON.stringify([generation, query.prefix, query.delimiter, query.after, query.limit]);
    return this.questions.resolve({ answers: listings, name, ask: () => this.store.list(query) });
  }

  /** To be called when a write has ended. One that failed may still have happened. */
  written(keys: readonly string[], succeeded: boolean): void {
    generations.delete(this.bucket.id);
    this.questions.noteWrite();
    for (const name of keys) this.questions.forget({ answers: targets, name }, succeeded);
    // A native bucket's names expire in seconds, which is not worth a call on every write. An origin's may last a day.
    if (!succeeded || !this.bucket.isOrigin) return;
    this.platform.defer(
      Promise.all(keys.slice(0, MAX_EDGE_DELETES).map((key) => this.questions.unshare(SHARED_AS, key))),
    );
  }

  /** To be called when a cached name has turned out to be old, so that a site's index is checked before its next use. */
  outdated(): void {
    this.questions.noteWrite();
  }

  /** `taken` adds the store's own object to the answer that came from it. */
  private questionFor(
    key: string,
    readOptionsFor?: (seen: boolean) => ReadOptions,
  ): { question: Question<Target>; taken(resolved: Resolved<Target>): ResolvedName } {
    let asked: ResolvedName["source"];
    let answer: Target | undefined;
    const ask = async (old: Target | undefined): Promise<Target> => {
      // The Catalog only says where the bytes are, so that costs nothing.
      const readOptions = readOptionsFor?.(old !== undefined) ?? (this.bucket.isOrigin ? {} : { bytes: "all" });
      asked = await findIn(this.store, key, readOptions);
      answer = asked ? { ...asked.info, location: this.bucket.isOrigin ? undefined : asked.locate?.() } : null;
      return answer;
    };
    return {
      question: { answers: targets, name: key, sharedAs: SHARED_AS, holds: (target) => !hasExpired(target), ask },
      taken: (resolved) => (resolved.value === answer ? { ...resolved, source: asked } : resolved),
    };
  }
}

/** The store's own object, or undefined if it has none. */
export function findIn(store: Reader, key: string, readOptions?: ReadOptions): Promise<StoredObject | undefined> {
  return store.open({ key }, readOptions).catch((error) => {
    if (!hasCode(error, "NoSuchKey")) throw error;
    return undefined;
  });
}

export function hasExpired(target: Target): boolean {
  return target?.expiresAt !== undefined && target.expiresAt <= Date.now();
}
