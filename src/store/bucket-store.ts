import type { ChecksumAlgorithm } from "../base/integrity/digest.ts";
import type { VerifiedUpload } from "../base/integrity/verified-upload.ts";
import type { ObjectInfo, ObjectPart, ObjectRef, Version } from "./objects.ts";
import type { Amendment, Deleted, Deletion, Listing, ListQuery, Reader, Rename, StoredObject, Write } from "./store.ts";
import type { Uploads } from "./uploads/uploads.ts";

/** One bucket's objects. It authorises nothing. What a back end cannot do, it refuses with NotImplemented. */
export interface Store extends Reader {
  listVersions(query: ListQuery & { afterVersionId?: string }): Promise<Listing<Version>>;
  /** The parts of a multipart object that `open` found, in order. */
  parts(object: ObjectInfo, after: number, limit: number): Promise<ObjectPart[]>;
  /** Starts what the next write must ask first, so that it runs beside the caller's own calls. */
  prepareWrite?(): void;
  put(write: Write, upload: VerifiedUpload): Promise<ObjectInfo>;
  /** The source may be in any bucket. The copy has a checksum in `algorithm`, or else in that of the source. */
  copy(source: StoredObject, write: Write, algorithm?: ChecksumAlgorithm): Promise<ObjectInfo>;
  rename(rename: Rename): Promise<ObjectInfo>;
  /** At most 1,000, with an outcome for each, in order. A key that does not exist counts as deleted. */
  delete(deletions: Deletion[]): Promise<Deleted[]>;
  amend(ref: ObjectRef, amendment: Amendment): Promise<{ versionId?: string }>;
  readonly uploads: Uploads;
}
