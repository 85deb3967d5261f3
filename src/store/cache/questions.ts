import { LRUCache } from "lru-cache";
import { Edge } from "../../base/cache/edge.ts";
import { entryLimit } from "../../base/cache/entry-limit.ts";
import { isNearlyDue, refreshAhead } from "../../base/cache/refresh-ahead.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import type { Platform } from "../../base/platform.ts";
import type { CachedSettings } from "../settings.ts";
import type { Answer, Answers } from "./answers.ts";
import { Freshness } from "./freshness.ts";
import type { Basis } from "./status.ts";

const MAX_BUCKETS = 10_000;

/** When this isolate last wrote to each bucket. */
const writtenAt = new LRUCache<string, number>(entryLimit(MAX_BUCKETS));

/** Something to ask a bucket's store, and how its answers are cached. */
export interface Question<T> {
  answers: Answers<T>;
  /** Tells it from the bucket's other questions of its kind. */
  name: string;
  /** Its kind in the data centre's cache. Without one, answers stay in the isolate. */
  sharedAs?: string;
  /** Any write to the bucket may change the answer. */
  isAboutManyKeys?: boolean;
  /** False for an answer that has gone out of date by itself. */
  holds?(value: T): boolean;
  /** @param old The last answer, if there is one. */
  ask(old: T | undefined): Promise<T>;
}

export interface Resolved<T> {
  value: T;
  basis: Basis;
  /** Negative if the answer has expired. */
  msLeft: number;
  askedAt: number;
}

/** The one way from a question to its answer: this isolate's memory, then the data centre's cache, then the store. */
export class Questions {
  /** How long past its time an answer is still given while it is refreshed. */
  staleMs = 0;
  private readonly freshness: Freshness;
  private readonly edge: Edge;

  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
    settings: CachedSettings,
  ) {
    this.freshness = new Freshness(platform, bucketId, settings);
    this.edge = new Edge(platform);
  }

  /** The last answer, of any age. */
  last<T>({ answers, name }: Pick<Question<T>, "answers" | "name">): Answer<T> | undefined {
    return answers.get(this.idOf(name));
  }

  /** From memory alone. */
  peek<T>(question: Question<T>): Resolved<T> | undefined {
    const answer = this.last(question);
    if (!answer || answer.doubted || question.holds?.(answer.value) === false) return undefined;
    if (question.isAboutManyKeys && answer.askedAt <= this.writtenAt) return undefined;
    const msLeft = this.freshness.msLeft(answer);
    if (msLeft + this.staleMs <= 0) return undefined;
    if (isNearlyDue(msLeft, this.freshness.ttlMs)) {
      refreshAhead(this.platform, `${question.sharedAs}/${this.idOf(question.name)}`, () => this.refresh(question));
    }
    return { value: answer.value, basis: msLeft > 0 ? "trusted" : "stale", msLeft, askedAt: answer.askedAt };
  }

  async resolve<T>(question: Question<T>): Promise<Resolved<T>> {
    const known = this.peek(question) ?? ((await this.adoptShared(question)) ? this.peek(question) : undefined);
    if (known) return known;
    const oldest = Date.now() - this.freshness.ttlMs;
    return this.freshness.askOrBridge(
      this.last(question),
      () => this.ask(question, oldest),
      (old) => ({ ...old, basis: "bridged", msLeft: this.freshness.msLeft(old) }),
    );
  }

  /** Asks the store, and keeps its answer. It shares another request's question only if that was asked after `after`. */
  async ask<T>(question: Question<T>, after = Number.POSITIVE_INFINITY): Promise<Resolved<T>> {
    const { answers, name, sharedAs } = question;
    const old = this.last(question);
    const askStore = async (): Promise<Answer<T>> => {
      const keep = answers.lease(this.idOf(name));
      const askedAt = Date.now();
      const answer = { value: await question.ask(old?.value), askedAt };
      if (keep(answer) && sharedAs && this.isWorthSharing) {
        this.platform.defer(this.edge.put(this.pathOf(sharedAs, name), JSON.stringify(answer)));
      }
      return answer;
    };
    // A request that has come through mounts may be refused for that, which is no answer for any other.
    const asked = this.platform.hops
      ? askStore()
      : answers.asking.run(this.platform, this.idOf(name), askStore, Math.max(after, this.writtenAt));
    return { ...(await asked), basis: old ? "revalidated" : "unseen", msLeft: this.freshness.ttlMs };
  }

  noteWrite(): void {
    writtenAt.set(this.bucketId, Date.now());
  }

  /** `isCertain` is false after a write that failed, which leaves the answer to stand in for a failing origin. */
  forget<T>({ answers, name }: Pick<Question<T>, "answers" | "name">, isCertain: boolean): void {
    answers[isCertain ? "forget" : "doubt"](this.idOf(name));
  }

  unshare(sharedAs: string, name: string): Promise<void> {
    return this.edge.delete(this.pathOf(sharedAs, name));
  }

  /** Another isolate of the data centre may have done it already. */
  private async refresh<T>(question: Question<T>): Promise<void> {
    await this.adoptShared(question);
    const answer = this.last(question);
    if (!answer || isNearlyDue(this.freshness.msLeft(answer), this.freshness.ttlMs))
      await this.ask(question, answer?.askedAt);
  }

  /** Takes over what another isolate has learnt, unless that was before this one's last write to the bucket. */
  private async adoptShared<T>({ answers, name, sharedAs }: Question<T>): Promise<boolean> {
    if (!sharedAs || !this.isWorthSharing) return false;
    return answers.reading.run(this.platform, this.idOf(name), async () => {
      const keep = answers.lease(this.idOf(name));
      const answer = await this.edge.json<Answer<T>>(this.pathOf(sharedAs, name));
      if (answer && answer.askedAt > this.writtenAt) keep(answer);
      return true;
    });
  }

  private get isWorthSharing(): boolean {
    return this.edge.usable && (this.freshness.outlivesItsRequest || this.staleMs > 0);
  }

  private get writtenAt(): number {
    return writtenAt.get(this.bucketId) ?? 0;
  }

  private idOf(name: string): string {
    return `${this.bucketId}/${name}`;
  }

  private pathOf(sharedAs: string, name: string): string {
    return `${this.bucketId}/${sharedAs}/${sha256Hex(name)}`;
  }
}
