import type { Connection } from "../connection.ts";
import { hasCode } from "../errors.ts";
import type { Bytes } from "../http/transport.ts";
import type { ObjectAttributes, StoredObject } from "../objects/object-info.ts";
import { md5Hex } from "./md5.ts";
import { createMultipartUpload, MultipartUpload, type UploadedPart, type WriteConditions } from "./multipart.ts";

/** With this, a failed or cancelled upload keeps its parts on the server. */
export interface Resume {
  /** The ID from an earlier attempt. Parts whose MD5 matches the source are not sent again. */
  uploadId?: string;
  /** Called before the first part of a new upload is sent. Keep the ID for the next try. */
  onUploadId?(uploadId: string): void | Promise<void>;
}

export interface PartSenderOptions extends ObjectAttributes, WriteConditions {
  resume?: Resume;
  concurrency: number;
  signal: AbortSignal;
  onStored(bytes: number): void;
  onFailure(error: unknown): void;
}

const CLEAN_UP_MS = 10_000;

/** Sends the parts of one multipart upload, a few at a time. */
export class PartSender {
  readonly #upload: MultipartUpload;
  readonly #options: PartSenderOptions;
  readonly #earlier: Map<number, UploadedPart>;
  readonly #parts: UploadedPart[] = [];
  readonly #running = new Set<Promise<unknown>>();

  private constructor(upload: MultipartUpload, earlier: UploadedPart[], options: PartSenderOptions) {
    this.#upload = upload;
    this.#earlier = new Map(earlier.map((part) => [part.partNumber, part]));
    this.#options = options;
  }

  static async open(
    connection: Connection,
    bucket: string,
    key: string,
    options: PartSenderOptions,
  ): Promise<PartSender> {
    const { resume, signal } = options;
    if (resume?.uploadId) {
      const upload = new MultipartUpload(connection, bucket, key, resume.uploadId);
      try {
        return new PartSender(upload, await upload.listParts({ signal }), options);
      } catch (error) {
        if (!hasCode(error, "NoSuchUpload")) throw error;
      }
    }
    const upload = await createMultipartUpload(connection, bucket, key, options);
    await resume?.onUploadId?.(upload.uploadId);
    return new PartSender(upload, [], options);
  }

  /** Resolves once the part's upload has started. A part that fails is reported to `onFailure`. */
  async send(partNumber: number, bytes: Bytes): Promise<void> {
    const { concurrency, signal, onFailure } = this.#options;
    if (this.#running.size >= concurrency) await Promise.race(this.#running);
    signal.throwIfAborted();
    const task: Promise<unknown> = this.#store(partNumber, bytes)
      .catch(onFailure)
      .finally(() => this.#running.delete(task));
    this.#running.add(task);
  }

  async settled(): Promise<void> {
    await Promise.all(this.#running);
  }

  complete(): Promise<StoredObject> {
    return this.#upload.complete({ ...this.#options, parts: this.#parts });
  }

  /** If this fails too, the server expires the upload. */
  async discard(): Promise<void> {
    await this.settled();
    if (!this.#options.resume) await this.#upload.abort({ signal: AbortSignal.timeout(CLEAN_UP_MS) }).catch(() => {});
  }

  async #store(partNumber: number, bytes: Bytes): Promise<void> {
    const { signal, onStored } = this.#options;
    const earlier = this.#earlier.get(partNumber);
    const isThere = earlier?.size === bytes.length && earlier.etag === md5Hex(bytes);
    this.#parts.push(isThere ? earlier : await this.#upload.uploadPart(partNumber, bytes, { signal }));
    onStored(bytes.length);
  }
}
