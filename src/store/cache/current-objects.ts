import { LRUCache } from "lru-cache";
import { Edge } from "../../base/cache/edge.ts";
import { hasCode } from "../../base/errors.ts";
import { type ByteRange, resolveRange } from "../../base/http/range.ts";
import type { Platform } from "../../base/platform.ts";
import { INLINE_BYTES } from "../native/pieces.ts";
import type { ObjectRef } from "../objects.ts";
import { isStandIn } from "../origin/object-info.ts";
import type { Reader, ReadOptions, StoredObject } from "../store.ts";
import type { Names } from "./names.ts";
import { SLICE_BYTES, SlicedBytes } from "./sliced-bytes.ts";
import { SMALL_BYTES, SmallBytes } from "./small-bytes.ts";
import { cacheStatus, type Outcome } from "./status.ts";
import { type Bytes, Version } from "./version.ts";

/** A larger object that is read with a key of its own may well be a backup, which nobody will read again. */
const MAX_EAGER_BYTES = 256 * 1024 * 1024;

/** The reads that this isolate has made, by bucket, key and where they began. */
const readBefore = new LRUCache<string, true>({
  maxSize: 512 * 1024,
  sizeCalculation: (_, name) => 100 + 2 * name.length,
});

/**
 * Objects for the S3 door. The store names the version at every request, so reads stay strongly consistent. A version's
 * bytes never change, so those can come from the caches.
 */
export class CurrentObjects {
  constructor(
    private readonly platform: Platform,
    private readonly bucket: { id: string; isOrigin: boolean },
    private readonly names: Names,
    private readonly store: Reader,
  ) {}

  async open(ref: ObjectRef, { cache, ...options }: ReadOptions): Promise<StoredObject> {
    const { bucket, store } = this;
    if (!cache || !options.bytes || (bucket.isOrigin && options.partNumber)) return store.open(ref, options);
    const read = `${bucket.id}/${JSON.stringify([options.partNumber, options.bytes])}/${ref.key}`;
    const isRepeat = readBefore.has(read);
    // An origin sends the bytes with its answer, so it is asked for the name alone when they may be cached.
    const isNameOnly = bucket.isOrigin && isRepeat;
    const object = await store.open(ref, isNameOnly ? { ...options, bytes: undefined } : options);
    const range = rangeOf(object, options);
    if (!range || !this.canCache(object)) return object;
    readBefore.set(read, true);
    if (!isRepeat && !this.isLikelyAgain(object, range, cache)) return object;

    const outcome: Outcome = { basis: "revalidated", msLeft: 0 };
    const version = new Version(this.names, bucket.id, object.info, outcome, object);
    const edge = new Edge(this.platform);
    const bytes: Bytes = new (object.info.size > SMALL_BYTES ? SlicedBytes : SmallBytes)(this.platform, version, edge);
    const release = (): void => {
      bytes.release();
      version.release();
    };
    try {
      if (isNameOnly) await (bytes instanceof SmallBytes ? bytes.load() : bytes.fetchAhead(range));
    } catch (error) {
      release();
      // The object has been replaced between the two requests to the origin.
      if (hasCode(error, "ServiceUnavailable")) return store.open(ref, options);
      throw error;
    }
    return {
      ...object,
      release,
      read: async (wanted = { offset: 0, length: object.info.size }) =>
        wanted.length > 0 ? bytes.read(wanted) : new Uint8Array(0),
      cacheStatus: () => (outcome.bytes ? cacheStatus(outcome) : undefined),
    };
  }

  private canCache({ info: { size, etag, customerEncryption } }: StoredObject): boolean {
    // The caches cut an object into slices by its size, and its ciphertext is longer than that.
    if (customerEncryption) return false;
    // An inline object's bytes came with its name, and an ETag that we made up may stay the same through a change.
    if (this.bucket.isOrigin ? isStandIn(etag) : size <= INLINE_BYTES) return false;
    return size <= SMALL_BYTES || this.platform.config.EDGE_CACHE;
  }

  /** Whether to fill the caches at the first read. It never has an origin send more, or in more requests, than was asked. */
  private isLikelyAgain(
    { info: { size } }: StoredObject,
    { offset, length }: ByteRange,
    cache: ReadOptions["cache"],
  ): boolean {
    if (this.bucket.isOrigin) return length === size && size <= SLICE_BYTES;
    if (size <= SMALL_BYTES || cache === "shared") return true;
    // A small range would fetch a whole slice, but the end of a download in parts is no such case.
    return (
      size <= MAX_EAGER_BYTES &&
      (2 * length >= Math.min(size, SLICE_BYTES) || (offset + length === size && offset % SLICE_BYTES === 0))
    );
  }
}

function rangeOf({ info, part }: StoredObject, { bytes }: ReadOptions): ByteRange | undefined {
  if (part) return { offset: part.offset, length: part.size };
  return bytes && resolveRange(bytes === "all" ? { first: 0 } : bytes, info.size);
}
