import { LRUCache } from "lru-cache";
import { registryOf } from "../access/registry/address.ts";
import type { BucketQuery, BucketRecord } from "../access/registry/bucket-names.ts";
import { retrying } from "../base/durable/calls.ts";
import { hasCode, ServiceError } from "../base/errors.ts";
import type { Platform } from "../base/platform.ts";
import { randomId } from "../base/random-id.ts";
import { checkBucketName, isBucketName } from "./bucket-name.ts";
import type { Store } from "./bucket-store.ts";
import type { CachedReader } from "./cache/reader.ts";
import { withCache } from "./cache/with-cache.ts";
import { catalogOf } from "./catalog/address.ts";
import { NativeStore } from "./native/native-store.ts";
import { noSuchBucket } from "./objects.ts";
import { originStore } from "./origin/origin-store.ts";
import type { BucketSettings, CachedSettings } from "./settings.ts";
import type { Actor } from "./store.ts";

const MAX_CACHED = 5000;
const MAX_CACHED_BYTES = 4 * 1024 * 1024;
/** A refusal looks at the bucket afresh, but no more often than this. */
const RECHECK_MS = 1000;

/** A bucket, ready for one request. */
export interface Bucket extends BucketRecord {
  settings: CachedSettings;
  /** Strongly consistent. */
  store: Store;
  /** For links and sites, which may be stale for CONTENT_TTL_SECONDS. */
  cached: CachedReader;
}

interface Known {
  record: BucketRecord;
  settings: CachedSettings;
  loadedAt: number;
}

const known = new LRUCache<string, Known>({
  max: MAX_CACHED,
  maxSize: MAX_CACHED_BYTES,
  sizeCalculation: (entry) => JSON.stringify(entry).length,
});

/** Runs a look-up that no cache could answer, under the rate limit for names that do not exist. */
type LookUp = <T>(find: () => Promise<T | undefined>) => Promise<T | undefined>;

/** Makes an origin bucket's store report its changes. A native bucket's Catalog reports its own. */
type WithEvents = (platform: Platform, bucketId: string, actor: () => Actor, store: Store) => Store;

/** The deployment's buckets by name. An isolate trusts a bucket's owner and settings for AUTH_TTL_SECONDS. */
export class Buckets {
  constructor(
    private readonly platform: Platform,
    private readonly actor: () => Actor,
    private readonly withEvents: WithEvents,
    private readonly lookUp: LookUp = (find) => find(),
  ) {}

  async find(name: string): Promise<Bucket | undefined> {
    const entry = this.trusted(name) ?? (await this.load(name));
    return entry && this.open(entry);
  }

  async get(name: string): Promise<Bucket> {
    const bucket = await this.find(name);
    if (!bucket) throw noSuchBucket(name);
    return bucket;
  }

  /**
   * Runs `action` on a bucket. If it fails as it would on an out-of-date copy, and the bucket has indeed changed, it
   * runs once more; or, if it is no longer `repeatable`, the client is told to try again.
   */
  async use<T>(name: string, action: (bucket: Bucket) => Promise<T>, repeatable = (): boolean => true): Promise<T> {
    const entry = this.trusted(name);
    if (!entry) return action(await this.get(name));
    try {
      return await action(this.open(entry));
    } catch (error) {
      const doubtful = hasCode(error, "AccessDenied", "AccessForbidden") && Date.now() >= entry.loadedAt + RECHECK_MS;
      if (!doubtful && !hasCode(error, "NoSuchBucket")) throw error;
      const fresh = await this.load(name);
      if (!fresh) throw noSuchBucket(name);
      if (fresh.record.id === entry.record.id && JSON.stringify(fresh.settings) === JSON.stringify(entry.settings)) {
        throw error;
      }
      if (repeatable()) return action(this.open(fresh));
      throw new ServiceError("ServiceUnavailable", "The bucket has just changed. Please try again.");
    }
  }

  list(projectId: string, query: BucketQuery): Promise<BucketRecord[]> {
    return retrying(() => registryOf(this.platform.env).buckets.list(projectId, query));
  }

  /** Makes a bucket if its name is free. Otherwise gives the one that has the name, whoever owns it. */
  async create(
    { name, projectId, kind }: Pick<BucketRecord, "name" | "projectId" | "kind">,
    settings: BucketSettings,
  ): Promise<{ bucket: Bucket; created: boolean }> {
    checkBucketName(name);
    const { env } = this.platform;
    const existing = await this.fetch(name);
    if (existing) return { bucket: this.open(existing), created: false };
    const record = { id: randomId(16), name, projectId, kind, createdAt: Date.now() };
    // The Catalog comes first, so that a name never leads to nothing.
    await retrying(() => catalogOf(env, record.id).bucket.create(record, settings));
    const abandon = (): void => this.platform.defer(catalogOf(env, record.id).scan.eraseUnclaimed());
    const holder = await retrying(() => registryOf(env).buckets.claim(record)).catch((error) => {
      if (hasCode(error, "TooManyBuckets")) abandon();
      throw error;
    });
    if (holder.id !== record.id) abandon();
    const entry = await this.describe(holder);
    if (!entry) throw new ServiceError("OperationAborted", "This bucket is being deleted. Please try again.");
    return { bucket: this.open(entry), created: holder.id === record.id };
  }

  /** Deletes an empty native bucket, or unmounts an origin bucket. */
  async delete({ id, name }: BucketRecord): Promise<void> {
    await catalogOf(this.platform.env, id).settings.close();
    known.delete(name);
    await retrying(() => registryOf(this.platform.env).buckets.release(id));
  }

  /** All of a bucket's settings as they are now. */
  settings({ id }: BucketRecord): Promise<BucketSettings> {
    return retrying(() => catalogOf(this.platform.env, id).settings.read());
  }

  /** Replaces each setting that is named; undefined removes one. This isolate sees the change at once. */
  async configure(bucket: BucketRecord, changes: BucketSettings): Promise<void> {
    const { id, name, projectId, kind, createdAt } = bucket;
    const settings = await catalogOf(this.platform.env, id).settings.change(changes);
    if (settings) known.set(name, { record: { id, name, projectId, kind, createdAt }, settings, loadedAt: Date.now() });
  }

  private trusted(name: string): Known | undefined {
    const entry = known.get(name);
    return entry && Date.now() < entry.loadedAt + this.platform.config.AUTH_TTL_SECONDS * 1000 ? entry : undefined;
  }

  private async load(name: string): Promise<Known | undefined> {
    if (!isBucketName(name)) return undefined;
    return known.has(name) ? this.fetch(name) : this.lookUp(() => this.fetch(name));
  }

  /** While a bucket lives it keeps its name, so the Registry is asked only about names that are new to this isolate. */
  private async fetch(name: string): Promise<Known | undefined> {
    const remembered = known.get(name)?.record;
    const entry = remembered && (await this.describe(remembered));
    if (entry) return entry;
    const registry = registryOf(this.platform.env);
    const record = await retrying(() => registry.buckets.find(name));
    const found = record && (await this.describe(record));
    if (record && !found) await this.freeName(record);
    return found;
  }

  /** For a name whose Catalog is not open: a crash came between closing it and freeing the name, or it has been lost. */
  private async freeName({ id, name }: BucketRecord): Promise<void> {
    const { env } = this.platform;
    if (await retrying(() => catalogOf(env, id).bucket.wasClosed())) {
      return retrying(() => registryOf(env).buckets.release(id));
    }
    // The bucket may have been deleted, and its Catalog erased, since its name was looked up.
    if ((await retrying(() => registryOf(env).buckets.find(name)))?.id !== id) return;
    throw new ServiceError("DataLost", 'This bucket\'s catalog is empty. Restore it with "selvedge backup restore".');
  }

  private async describe(record: BucketRecord): Promise<Known | undefined> {
    const loadedAt = Date.now();
    const settings = await retrying(() => catalogOf(this.platform.env, record.id).bucket.describe());
    if (!settings) {
      if (known.peek(record.name)?.record.id === record.id) known.delete(record.name);
      return undefined;
    }
    const entry = { record, settings, loadedAt };
    if (loadedAt >= (known.peek(record.name)?.loadedAt ?? 0)) known.set(record.name, entry);
    return entry;
  }

  private open({ record, settings }: Known): Bucket {
    const { platform, actor } = this;
    platform.projectId ??= record.projectId;
    const store = settings.mount
      ? this.withEvents(platform, record.id, actor, originStore(platform, record, settings.mount, actor))
      : new NativeStore(platform, record, actor);
    return { ...record, settings, ...withCache(this.platform, record, settings, store) };
  }
}
