import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import { ServiceError } from "../../base/errors.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { Platform } from "../../base/platform.ts";
import { randomId } from "../../base/random-id.ts";
import { catalogOf, type StoreModules } from "../catalog/address.ts";
import type { UploadSummary } from "../catalog/open-uploads.ts";
import { encryptedSize } from "../encryption/layout.ts";
import type { ObjectInfo } from "../objects.ts";
import type { Actor, Listing, ListQuery } from "../store.ts";
import { addressOf, trackerOf } from "./address.ts";
import type { PartWriter } from "./back-end.ts";
import {
  type Completion,
  noSuchUpload,
  type OpenUpload,
  type Part,
  type UploadPlan,
  type UploadRef,
} from "./upload.ts";

/** A bucket's multipart uploads, of either kind. The Catalog knows which are open; each one's tracker knows its parts. */
export class Uploads {
  private readonly catalog: Remote<StoreModules>;

  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketRecord,
    private readonly actor: () => Actor,
    private readonly writer: PartWriter,
  ) {
    this.catalog = catalogOf(platform.env, bucket.id);
  }

  async create(plan: UploadPlan): Promise<OpenUpload> {
    const originId = await this.writer.begin(plan);
    const { uploads } = this.catalog;
    return plan.attributes.customerEncryption ? uploads.openEncrypted(plan) : uploads.open(plan, originId);
  }

  list(query: ListQuery & { afterUploadId?: string }): Promise<Listing<UploadSummary>> {
    return retrying(() => this.catalog.uploads.list(query));
  }

  /** `bytesFor` is called once the upload is found, since the upload says which checksum each part needs. */
  async putPart(ref: UploadRef, number: number, bytesFor: (upload: OpenUpload) => VerifiedUpload): Promise<Part> {
    const upload = await this.find(ref);
    const bytes = bytesFor(upload);
    bytes.beforeEnd = this.platform.confirmAccess;
    const address = addressOf(this.bucket, ref);
    const tracker = trackerOf(this.platform.env, address);
    const attempt = randomId(8);
    let counted: Part | undefined;
    const note = (part: Part | undefined): void => {
      counted ??= part;
    };
    await this.writer.write(upload, number, bytes, {
      addSegment: (segment, index) => tracker.addSegment(address, attempt, segment, index).then(note),
      finish: ({ last, originEtag }) => {
        const { size, md5, checksum, partEtag = md5 } = bytes.measured;
        const storedSize = upload.attributes.customerEncryption && encryptedSize(size);
        const part = { number, size, etag: partEtag, checksum, storedSize, originEtag };
        return tracker.finishPart(address, attempt, part, last).then(note);
      },
    });
    if (!counted) throw new ServiceError("InternalError", "A segment of the part went missing. Please send it again.");
    return counted;
  }

  async listParts(ref: UploadRef, after: number, limit: number): Promise<{ upload: OpenUpload; parts: Part[] }> {
    const upload = await this.find(ref);
    const address = addressOf(this.bucket, ref);
    return {
      upload,
      parts: await retrying(() => trackerOf(this.platform.env, address).listParts(address, after, limit)),
    };
  }

  /**
   * Safe to repeat: for a day, the same list of parts gets the same answer. `prepare` sees the upload while it is still
   * open, and may refuse or change the completion.
   */
  async complete(
    ref: UploadRef,
    asked: Completion,
    prepare: (upload: OpenUpload) => Completion = () => asked,
  ): Promise<ObjectInfo> {
    // Asked first, so that an unknown id creates no tracker.
    const found = await retrying(() => this.catalog.uploads.find(ref));
    if (!found) throw noSuchUpload(ref);
    const completion = found.open ? prepare(found.open) : asked;
    const address = addressOf(this.bucket, ref);
    return retrying(() => trackerOf(this.platform.env, address).complete(address, completion, this.actor()));
  }

  async abort(ref: UploadRef): Promise<void> {
    await this.find(ref);
    const address = addressOf(this.bucket, ref);
    await trackerOf(this.platform.env, address).abort(address);
  }

  private async find(ref: UploadRef): Promise<OpenUpload> {
    const found = await retrying(() => this.catalog.uploads.find(ref));
    if (!found?.open) throw noSuchUpload(ref);
    return found.open;
  }
}
