import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import { hasCode } from "../../base/errors.ts";
import type { ChecksumAlgorithm } from "../../base/integrity/digest.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import { MAX_UPLOAD_BYTES, type VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import { log } from "../../base/log.ts";
import { uploadMemory, withMemory } from "../../base/memory-budget.ts";
import type { Platform } from "../../base/platform.ts";
import type { Store } from "../bucket-store.ts";
import { catalogOf, type StoreModules } from "../catalog/address.ts";
import { copiedBytes } from "../copied-bytes.ts";
import type { ObjectInfo, ObjectPart, ObjectRef, ObjectSummary, Version } from "../objects.ts";
import type {
  Actor,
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
import { Uploads } from "../uploads/uploads.ts";
import { checkWriteCondition } from "../write-condition.ts";
import { writableOrigin } from "./current-mount.ts";
import { deleteObjects } from "./deletes.ts";
import { originError } from "./failures.ts";
import { cannotProtect, checkAttributes } from "./guards.ts";
import { head } from "./head-object.ts";
import { listObjects, listVersions } from "./listings.ts";
import type { Mount } from "./mount.ts";
import type { FoundNote } from "./notes.ts";
import { describeObject } from "./object-info.ts";
import { Origin } from "./origin.ts";
import { openObject } from "./origin-object.ts";
import { OriginParts } from "./origin-uploads.ts";
import { writeTags } from "./tags.ts";
import { copyObject, PART_BYTES, putObject } from "./writes.ts";

/** An object is whole without its note, so no request fails for want of one. */
function withoutNote(error: unknown): undefined {
  log.warn("A mounted bucket's Catalog did not answer", error);
  return undefined;
}

/** A bucket whose keys map one to one onto a bucket at another S3 service, which stays usable without us. */
class OriginStore implements Store {
  private readonly origin: Origin;
  private prepared: Promise<Origin> | undefined;
  private readonly notes: Remote<StoreModules>["originNotes"];

  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketRecord,
    mount: Mount,
    private readonly actor: () => Actor,
  ) {
    this.origin = new Origin(platform, mount);
    this.notes = catalogOf(platform.env, bucket.id).originNotes;
  }

  get uploads(): Uploads {
    return new Uploads(this.platform, this.bucket, this.actor, new OriginParts(this.platform, this.bucket.id));
  }

  open(ref: ObjectRef, readOptions: ReadOptions = {}): Promise<StoredObject> {
    return openObject(this.origin, this.bucket.id, ref, readOptions, this.noteOf(ref.key, readOptions.partNumber));
  }

  list(query: ListQuery): Promise<Listing<ObjectSummary>> {
    return this.whileMounted(listObjects(this.origin, query));
  }

  listVersions(query: ListQuery & { afterVersionId?: string }): Promise<Listing<Version>> {
    return this.whileMounted(listVersions(this.origin, query));
  }

  parts({ key, etag }: ObjectInfo, after: number, limit: number): Promise<ObjectPart[]> {
    return retrying(() => this.notes.parts(key, etag, after, limit));
  }

  prepareWrite(): void {
    this.prepared = writableOrigin(this.platform, this.bucket.id);
    this.prepared.catch(() => {});
  }

  async put(write: Write, upload: VerifiedUpload): Promise<ObjectInfo> {
    const { key, attributes } = write;
    checkAttributes(attributes);
    const origin = await this.writable();
    upload.beforeEnd = this.platform.confirmAccess;
    const memory = uploadMemory(upload.expected.size, PART_BYTES);
    const { parts, ...stored } = await withMemory(this.platform, memory, () => putObject(origin, write, upload));
    const { size, checksum } = upload.measured;
    if (checksum || parts) await this.notes.save(key, { etag: stored.etag, size, checksum, parts }).catch(withoutNote);
    return describeObject({ key, ...stored, size, checksum, modified: Date.now() }, attributes);
  }

  /** The origin copies by itself where it can. Few origins honour a condition on a copy, so such a one is a PUT. */
  async copy(source: StoredObject, write: Write, algorithm?: ChecksumAlgorithm): Promise<ObjectInfo> {
    const { info } = source;
    const wanted = algorithm ?? info.checksum?.algorithm;
    const inPlace = source.bucketId === this.bucket.id && wanted === info.checksum?.algorithm && !write.condition;
    if (inPlace && info.size <= MAX_UPLOAD_BYTES) {
      const copy = await this.copyAtOrigin(info, write);
      if (copy) return copy;
    }
    return this.put(write, copiedBytes(source, wanted));
  }

  /** A copy and then a delete, since S3 has no rename. If the delete fails, both keys hold the object. */
  async rename({ from, to, sourceCondition, condition }: Rename): Promise<ObjectInfo> {
    await this.writable();
    const source = await this.open({ key: from }, { tags: true });
    const { etag, headers, metadata, tags, storageClass, serverEncryption } = source.info;
    checkWriteCondition(from, etag, sourceCondition);
    if (from === to) {
      checkWriteCondition(to, etag, condition);
      return source.info;
    }
    const attributes = { headers, metadata, tags, storageClass, serverEncryption };
    const info = await this.copy(source, { key: to, attributes, condition });
    const [outcome = {}] = await this.delete([{ key: from, ifMatch: quoteEtag(etag) }]);
    // A newer object under the old key is as if it had been written just after the rename.
    if (!("error" in outcome) || outcome.error.code === "PreconditionFailed") return info;
    throw originError("made the copy, and did not delete the old key");
  }

  async delete(deletions: Deletion[]): Promise<Deleted[]> {
    const outcomes = await deleteObjects(await this.writable(), deletions);
    const gone = deletions.filter(
      ({ versionId }, index) => (versionId ?? "null") === "null" && !("error" in (outcomes[index] ?? {})),
    );
    if (gone.length > 0) await this.notes.forget(gone.map(({ key }) => key)).catch(withoutNote);
    return outcomes;
  }

  async amend(ref: ObjectRef, amendment: Amendment): Promise<{ versionId?: string }> {
    if ("tags" in amendment) return writeTags(await this.writable(), ref, amendment.tags);
    if (!("acl" in amendment)) throw cannotProtect("Object Lock");
    checkAttributes(amendment);
    return { versionId: (await head(this.origin, ref)).info.versionId };
  }

  /** Gives undefined if the origin lacks CopyObject, or the keys may not read the source by its version. */
  private async copyAtOrigin(source: ObjectInfo, write: Write): Promise<ObjectInfo | undefined> {
    const { key, attributes } = write;
    checkAttributes(attributes);
    const origin = await this.writable();
    const stored = await copyObject(origin, source, write).catch((error) => {
      if (!hasCode(error, "NotImplemented") && !(source.versionId && hasCode(error, "AccessDenied"))) throw error;
    });
    if (!stored) return undefined;
    // Ceph gives a copy no tags, whatever it is told.
    if (attributes.tags?.length || !source.tags) {
      await writeTags(origin, { key, versionId: stored.versionId }, attributes.tags ?? []).catch(() => {
        throw originError("made the copy, and did not take its tags");
      });
    }
    const { etag } = stored;
    const { size } = source;
    // A new ETag means that the origin has joined the parts, of which a composite checksum speaks.
    const checksum = etag === source.etag || source.checksum?.type === "FULL_OBJECT" ? source.checksum : undefined;
    const copied = etag === source.etag && (await this.notes.copy(source.key, key, etag).catch(withoutNote));
    if (checksum && !copied) await this.notes.save(key, { etag, size, checksum }).catch(withoutNote);
    return describeObject({ key, ...stored, size, checksum, modified: Date.now() }, attributes);
  }

  /** This isolate may remember a mount that has gone. The Catalog says so while the origin answers. */
  private async whileMounted<T>(answer: Promise<T>): Promise<T> {
    return (await Promise.all([answer, this.noteOf("")]))[0];
  }

  private noteOf(key: string, partNumber?: number): Promise<FoundNote | undefined> {
    return retrying(() => this.notes.find(key, partNumber)).catch((error) => {
      if (hasCode(error, "NoSuchBucket") || partNumber) throw error;
      return withoutNote(error);
    });
  }

  private writable(): Promise<Origin> {
    const { prepared } = this;
    this.prepared = undefined;
    return prepared ?? writableOrigin(this.platform, this.bucket.id);
  }
}

export function originStore(platform: Platform, bucket: BucketRecord, mount: Mount, actor: () => Actor): Store {
  return new OriginStore(platform, bucket, mount, actor);
}
