import { Buffer } from "node:buffer";
import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import { ServiceError } from "../../base/errors.ts";
import type { ChecksumAlgorithm } from "../../base/integrity/digest.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { Platform } from "../../base/platform.ts";
import type { Store } from "../bucket-store.ts";
import { catalogOf, type StoreModules } from "../catalog/address.ts";
import { type Found, locationOf } from "../catalog/reads.ts";
import { copiedBytes } from "../copied-bytes.ts";
import type { ObjectInfo, ObjectPart, ObjectRef, ObjectSummary, Version } from "../objects.ts";
import type {
  Actor,
  Amendment,
  Deleted,
  Deletion,
  FolderAnswer,
  FolderQuery,
  Listing,
  ListQuery,
  Location,
  ReadOptions,
  Rename,
  StoredObject,
  Write,
} from "../store.ts";
import { Uploads } from "../uploads/uploads.ts";
import { discard } from "./discard.ts";
import { NativeParts } from "./native-uploads.ts";
import { PieceReader } from "./piece-reader.ts";
import { PieceWriter } from "./piece-writer.ts";

/** A bucket whose names are in its Catalog and whose bytes are pieces in R2. Only reads are ever retried. */
export class NativeStore implements Store {
  private readonly catalog: Remote<StoreModules>;

  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketRecord,
    private readonly actor: () => Actor,
  ) {
    this.catalog = catalogOf(platform.env, bucket.id);
  }

  get uploads(): Uploads {
    return new Uploads(this.platform, this.bucket, this.actor, new NativeParts(this.platform, this.bucket.id));
  }

  async open(ref: ObjectRef, readOptions: ReadOptions = {}): Promise<StoredObject> {
    return this.objectOf(await retrying(() => this.catalog.reads.open(ref, readOptions)));
  }

  at(info: ObjectInfo, location: Location): StoredObject {
    if ("segments" in location) return this.objectOf({ info, ...location });
    return this.objectOf({ info, inline: new Uint8Array(Buffer.from(location.inline, "base64")).buffer });
  }

  folder(query: FolderQuery): Promise<FolderAnswer> {
    return retrying(() => this.catalog.folders.read(query));
  }

  list(query: ListQuery): Promise<Listing<ObjectSummary>> {
    return retrying(() => this.catalog.listings.objects(query));
  }

  listVersions(query: ListQuery & { afterVersionId?: string }): Promise<Listing<Version>> {
    return retrying(() => this.catalog.listings.versions(query));
  }

  parts({ identity }: ObjectInfo, after: number, limit: number): Promise<ObjectPart[]> {
    return retrying(() => this.catalog.reads.parts(identity, after, limit));
  }

  put(write: Write, upload: VerifiedUpload): Promise<ObjectInfo> {
    return this.store(write, upload, "Put");
  }

  async copy(source: StoredObject, write: Write, algorithm?: ChecksumAlgorithm): Promise<ObjectInfo> {
    const { key, versionId, identity, checksum } = source.info;
    if (source.bucketId === this.bucket.id && (algorithm ?? checksum?.algorithm) === checksum?.algorithm) {
      const copy = await this.catalog.writes.copy({ key, versionId, identity }, write, this.actor());
      if (copy) return copy;
      // To stream the old bytes back over their own key would undo the write that has just replaced them.
      if (key === write.key) {
        throw new ServiceError("ConditionalRequestConflict", "The object changed during the copy. Please try again.");
      }
    }
    return this.store(write, copiedBytes(source, algorithm ?? checksum?.algorithm), "Copy");
  }

  rename(rename: Rename): Promise<ObjectInfo> {
    return this.catalog.writes.rename(rename, this.actor());
  }

  delete(deletions: Deletion[]): Promise<Deleted[]> {
    return this.catalog.deletes.many(deletions, this.actor());
  }

  amend(ref: ObjectRef, amendment: Amendment): Promise<{ versionId?: string }> {
    return this.catalog.writes.amend(ref, amendment);
  }

  private objectOf(found: Found): StoredObject {
    const { info, part, inline, segments = [] } = found;
    const pieces = new PieceReader(this.platform, this.bucket.id, segments, (range) =>
      retrying(() => this.catalog.reads.segments(info.identity, range)),
    );
    return {
      bucketId: this.bucket.id,
      info,
      part,
      locate: () => locationOf(found),
      read: async (range = { offset: 0, length: info.size }) =>
        inline ? new Uint8Array(inline, range.offset, range.length) : pieces.read(range),
    };
  }

  private async store(write: Write, upload: VerifiedUpload, how: "Put" | "Copy"): Promise<ObjectInfo> {
    const writer = new PieceWriter(this.platform, this.bucket.id);
    const encrypted = write.attributes.customerEncryption ? "Encrypted" : "";
    let mayHaveCommitted = false;
    try {
      const inline = await writer.write(upload, { mayInline: true });
      const { size, md5, checksum } = upload.measured;
      const content = { size, etag: md5, checksum };
      await this.platform.confirmAccess?.();
      if (inline) {
        // A copy, because the bytes may be a view of a larger buffer.
        const small = { ...content, inline: new Uint8Array(inline).buffer };
        const info = await this.catalog.writes[`putInline${encrypted}`](write, small, how, this.actor());
        if (info) return info;
        await writer.writeBytes(inline, md5);
      }
      mayHaveCommitted = true;
      return await this.catalog.writes[`put${encrypted}`](
        write,
        { ...content, segments: writer.segments },
        how,
        this.actor(),
      );
    } catch (error) {
      // When the Catalog's answer is lost, the pieces are left to the collector.
      if (!mayHaveCommitted || error instanceof ServiceError) discard(this.platform, this.bucket.id, writer.segments);
      throw error;
    }
  }
}
