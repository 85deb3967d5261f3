import type { AlarmTask } from "../../base/durable/alarm-tasks.ts";
import { hasCode } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { addressOf, trackerOf } from "../uploads/address.ts";
import type { OpenUpload } from "../uploads/upload.ts";
import type { BucketState } from "./bucket-state.ts";
import type { OpenUploads } from "./open-uploads.ts";

const ABORT_BATCH = 20;
const FORGET_BATCH = 1000;
const RETRY_MS = 600_000;

/** Aborts abandoned uploads. It goes through their trackers, so that an expiry races a completion as any abort does. */
export class UploadExpiry implements AlarmTask {
  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketState,
    private readonly uploads: OpenUploads,
  ) {}

  dueAt(): number | undefined {
    // Uploads that wait for a retry expire sooner than this, so they are left alone.
    if (!this.bucket.isOpen && this.uploads.anyExpiresAfter(Date.now() + RETRY_MS)) return 0;
    return this.uploads.nextExpiry();
  }

  async step(now: number): Promise<void> {
    if (!this.bucket.isOpen) this.uploads.expireSome(now + RETRY_MS);
    this.uploads.forgetCompleted(now, FORGET_BATCH);
    await Promise.all(this.uploads.expired(now, ABORT_BATCH).map((upload) => this.abort(upload, now)));
  }

  private async abort(upload: OpenUpload, now: number): Promise<void> {
    const address = addressOf(this.bucket.record, upload);
    // If the abort fails, this upload waits and the others go on.
    this.uploads.expireAt(upload, now + Math.min(RETRY_MS, this.platform.config.UPLOAD_EXPIRY_SECONDS * 1000));
    try {
      await trackerOf(this.platform.env, address).abort(address);
    } catch (error) {
      if (!hasCode(error, "NoSuchUpload")) log.error("An expired upload could not be aborted yet", error);
    }
  }
}
