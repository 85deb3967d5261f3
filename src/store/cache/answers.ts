import { LRUCache } from "lru-cache";
import { CollapsedLookUps } from "../../base/cache/request-collapsing.ts";

const SLOT_BYTES = 200;

/** What a store said. `askedAt` is taken before the call, so a slow answer is not trusted for longer. */
export interface Answer<T> {
  value: T;
  askedAt: number;
  /** A write may have changed it, so it is good only to bridge a failing origin. */
  doubted?: boolean;
}

interface Slot<T> {
  lease: number;
  answer?: Answer<T>;
}

/**
 * A store's answers in this isolate's memory. A reader takes a lease before it asks, and a write voids the lease, so
 * an answer that was on its way during a write is never kept.
 */
export class Answers<T> {
  /** The questions to the store that are under way. */
  readonly asking = new CollapsedLookUps<Answer<T>>();
  /** The reads of the data centre's cache that are under way. */
  readonly reading = new CollapsedLookUps<boolean>();
  private readonly slots: LRUCache<string, Slot<T>>;
  private leases = 0;

  constructor(bounds: { maxSize: number; maxEntrySize: number }) {
    this.slots = new LRUCache({
      ...bounds,
      // A string takes up to two bytes a character.
      sizeCalculation: (slot, name) => SLOT_BYTES + 2 * (name.length + JSON.stringify(slot).length),
    });
  }

  get(name: string): Answer<T> | undefined {
    return this.slots.get(name)?.answer;
  }

  /** Gives the function that keeps an answer, and that says whether it did. */
  lease(name: string): (answer: Answer<T>) => boolean {
    if (!this.slots.has(name)) this.slots.set(name, { lease: ++this.leases });
    const lease = this.slots.peek(name)?.lease;
    return (answer) => {
      const slot = this.slots.peek(name);
      if (!slot || slot.lease !== lease || answer.askedAt < (slot.answer?.askedAt ?? 0)) return false;
      this.slots.set(name, { lease, answer });
      return true;
    };
  }

  forget(name: string): void {
    this.slots.delete(name);
  }

  doubt(name: string): void {
    const answer = this.slots.peek(name)?.answer;
    if (answer) this.slots.set(name, { lease: ++this.leases, answer: { ...answer, doubted: true } });
    else this.forget(name);
  }
}
