import type { Platform } from "../platform.ts";
import { isNearlyDue, refreshAhead } from "./refresh-ahead.ts";
import type { Entry, SealedCache } from "./sealed-cache.ts";

/** With AUTH_TTL_SECONDS=0 no copy is ever fresh, so one that a request has fetched itself lasts this long. */
const OWN_COPY_MS = 1000;

export interface Checked {
  /** When the source was asked, taken before the call. 0 for a value that the source has never confirmed. */
  checkedAt: number;
}

/** How to get one record that decides access: a key, a grant or a bucket. */
export interface RecordSource<T> {
  cache: SealedCache<T>;
  name: string;
  /** Fetches a record of which no copy is near. Undefined if there is none. */
  discover(): Promise<Entry<T> | undefined>;
  /** Fetches it again, and caches it. */
  renew(old: T): Promise<Entry<T> | undefined>;
  /** When this isolate last changed the record. Copies from until then are out of date. */
  changedAt?(value: T): number;
}

export function entryOf<T extends Checked>({ config }: Platform, value: T): Entry<T> {
  return { value, deadline: value.checkedAt + config.AUTH_TTL_SECONDS * 1000 };
}

/** Negative once a copy has expired. It goes by the setting as it is now too, which may have been lowered. */
export function msLeft(platform: Platform, { value, deadline }: Entry<Checked>): number {
  return Math.min(deadline, entryOf(platform, value).deadline) - Date.now();
}

/**
 * One request's copy of a record. An expired copy is renewed at once, and a read may start on it meanwhile. Whatever
 * was done with it must wait for `current()` before it is sent or committed.
 */
export class HeldRecord<T extends Checked> {
  private renewal: Promise<Entry<T> | undefined> | undefined;

  private constructor(
    private readonly platform: Platform,
    private readonly source: RecordSource<T>,
    private entry: Entry<T>,
    private isOwn: boolean,
  ) {
    if (!this.isFresh) {
      this.startRenewal();
    } else if (!isOwn && this.isNearlyDue(entry)) {
      refreshAhead(platform, `${source.cache.space}/${source.name}`, () => this.refresh());
    }
  }

  /** From memory alone, and only if it is fresh. */
  static peek<T extends Checked>(platform: Platform, source: RecordSource<T>): HeldRecord<T> | undefined {
    const entry = source.cache.peek(source.name);
    return entry && isFresh(platform, source, entry) ? new HeldRecord(platform, source, entry, false) : undefined;
  }

  /** The best copy that is near, fresh or not, or else the source's. Undefined if there is no such record. */
  static async get<T extends Checked>(platform: Platform, source: RecordSource<T>): Promise<HeldRecord<T> | undefined> {
    const near = await source.cache.nearby(platform, source.name);
    return near ? new HeldRecord(platform, source, near, false) : HeldRecord.fetch(platform, source);
  }

  /** From the source, whatever is cached. */
  static async fetch<T extends Checked>(
    platform: Platform,
    source: RecordSource<T>,
  ): Promise<HeldRecord<T> | undefined> {
    const entry = await source.discover();
    return entry && new HeldRecord(platform, source, entry, true);
  }

  get value(): T {
    return this.entry.value;
  }

  get isFresh(): boolean {
    return isFresh(this.platform, this.source, this.entry, this.isOwn);
  }

  /** A value that the source has confirmed within AUTH_TTL_SECONDS of now. Undefined if the record has gone. */
  async current(): Promise<T | undefined> {
    if (this.renewal && !(await this.adopt(this.renewal))) return undefined;
    return this.isFresh || (await this.adopt(this.startRenewal())) ? this.value : undefined;
  }

  /** A value from later than `after`, for a caller that has reason to doubt this one. */
  async recheck(after: number): Promise<T | undefined> {
    if (this.value.checkedAt > after) return this.value;
    return (await this.adopt(this.startRenewal(after))) ? this.value : undefined;
  }

  private async adopt(renewal: Promise<Entry<T> | undefined>): Promise<boolean> {
    const entry = await renewal;
    if (!entry) return false;
    this.renewal = undefined;
    this.entry = entry;
    this.isOwn = true;
    return true;
  }

  private startRenewal(after = 0): Promise<Entry<T> | undefined> {
    this.renewal = this.renew(after);
    this.renewal.catch(() => {});
    return this.renewal;
  }

  private async renew(after: number): Promise<Entry<T> | undefined> {
    const { platform, source, value } = this;
    const newest = source.cache.peek(source.name);
    if (newest && newest.value.checkedAt > after && isFresh(platform, source, newest)) return newest;
    const oldest = Math.max(
      after,
      Date.now() - platform.config.AUTH_TTL_SECONDS * 1000,
      source.changedAt?.(value) ?? 0,
    );
    return source.cache.renewals.run(platform, source.name, () => source.renew(value), oldest);
  }

  /** Another isolate of the data centre may have done it already. */
  private async refresh(): Promise<void> {
    const near = await this.source.cache.nearby(this.platform, this.source.name);
    if (!near || this.isNearlyDue(near)) await this.renew(near?.value.checkedAt ?? 0);
  }

  private isNearlyDue(entry: Entry<T>): boolean {
    return isNearlyDue(msLeft(this.platform, entry), this.platform.config.AUTH_TTL_SECONDS * 1000);
  }
}

export function isFresh<T extends Checked>(
  platform: Platform,
  source: Pick<RecordSource<T>, "changedAt">,
  entry: Entry<T>,
  isOwn = false,
): boolean {
  const { checkedAt } = entry.value;
  if (checkedAt <= (source.changedAt?.(entry.value) ?? 0)) return false;
  return (
    msLeft(platform, entry) > 0 ||
    (isOwn && Date.now() < checkedAt + OWN_COPY_MS && platform.config.AUTH_TTL_SECONDS === 0)
  );
}
