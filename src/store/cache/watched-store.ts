import type { ChecksumAlgorithm } from "../../base/integrity/digest.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { Store } from "../bucket-store.ts";
import type { ObjectInfo, ObjectPart, ObjectRef, ObjectSummary, Version } from "../objects.ts";
import type {
  Amendment,
  Deleted,
  Deletion,
  Listing,
  ListQuery,
  ReadOptions,
  Rename,
  StoredObject,
  Write,
} from "../store.ts";
import type { Uploads } from "../uploads/uploads.ts";
import type { CurrentObjects } from "./current-objects.ts";
import type { Names } from "./names.ts";

/** A strongly consistent store that tells the cache of each write before the writer hears of it. */
export class WatchedStore implements Store {
  constructor(
    private readonly store: Store,
    private readonly names: Names,
    private readonly current: CurrentObjects,
  ) {}

  get uploads(): Uploads {
    const { uploads } = this.store;
    const complete: Uploads["complete"] = (ref, ...rest) => this.watch([ref.key], uploads.complete(ref, ...rest));
    return new Proxy(uploads, { get: (target, name) => (name === "complete" ? complete : Reflect.get(target, name)) });
  }

  open(ref: ObjectRef, readOptions?: ReadOptions): Promise<StoredObject> {
    return readOptions?.cache ? this.current.open(ref, readOptions) : this.store.open(ref, readOptions);
  }

  list(query: ListQuery): Promise<Listing<ObjectSummary>> {
    return this.store.list(query);
  }

  listVersions(query: ListQuery & { afterVersionId?: string }): Promise<Listing<Version>> {
    return this.store.listVersions(query);
  }

  parts(object: ObjectInfo, after: number, limit: number): Promise<ObjectPart[]> {
    return this.store.parts(object, after, limit);
  }

  put(write: Write, upload: VerifiedUpload): Promise<ObjectInfo> {
    return this.watch([write.key], this.store.put(write, upload));
  }

  copy(source: StoredObject, write: Write, algorithm?: ChecksumAlgorithm): Promise<ObjectInfo> {
    return this.watch([write.key], this.store.copy(source, write, algorithm));
  }

  rename(rename: Rename): Promise<ObjectInfo> {
    return this.watch([rename.from, rename.to], this.store.rename(rename));
  }

  delete(deletions: Deletion[]): Promise<Deleted[]> {
    const keys = deletions.map(({ key }) => key);
    return this.watch(keys, this.store.delete(deletions));
  }

  amend(ref: ObjectRef, amendment: Amendment): Promise<{ versionId?: string }> {
    return this.watch([ref.key], this.store.amend(ref, amendment));
  }

  private async watch<T>(keys: string[], write: Promise<T>): Promise<T> {
    let succeeded = false;
    try {
      const result = await write;
      succeeded = true;
      return result;
    } finally {
      this.names.written(keys, succeeded);
    }
  }
}
