import type { Client } from "../client.ts";
import { hasCode, hasKind, SelvedgeError } from "../errors.ts";
import { backoffMs, pause, type RetryPolicy } from "../http/retry.ts";
import { type FileSource, fileSource } from "./file-source.ts";
import type { JobProgress, StoredJob } from "./job.ts";
import type { JobStore } from "./job-store.ts";

export interface JobContext {
  client: Client;
  store: JobStore;
  retry: RetryPolicy;
  partSize?: number;
  changed(job: StoredJob): void;
}

const CLEAN_UP_MS = 10_000;

/** Frees the parts that a job left on the server. If that fails, the server expires them. */
export async function discardParts(client: Client, { request, progress }: StoredJob): Promise<void> {
  if (!progress.uploadId) return;
  const upload = client.multipartUpload(request.bucket, request.key, progress.uploadId);
  await upload.abort({ signal: AbortSignal.timeout(CLEAN_UP_MS) }).catch(() => {});
}

function errorOf(error: unknown): JobProgress["error"] {
  if (error instanceof SelvedgeError) return { code: error.code, message: error.message };
  const code = error instanceof Error && "code" in error ? String(error.code) : "Failed";
  return { code, message: error instanceof Error ? error.message : String(error) };
}

/** One job's upload, with its retries. It records progress, and leaves changes of state to its caller. */
export class JobSender {
  readonly #context: JobContext;
  readonly #job: StoredJob;
  readonly #signal: AbortSignal;
  #failures = 0;
  #saved: Promise<unknown> = Promise.resolve();

  constructor(context: JobContext, job: StoredJob, signal: AbortSignal) {
    this.#context = context;
    this.#job = job;
    this.#signal = signal;
  }

  /** Returns the job's next state. */
  async run(): Promise<"done" | "failed" | "queued"> {
    const { retry } = this.#context;
    for (;;) {
      try {
        await this.#attempt();
        return "done";
      } catch (error) {
        await this.#saved;
        if (this.#signal.aborted || !(await this.#isWanted())) return "queued";
        const mayPass = hasKind(error, "unavailable", "damaged") || hasCode(error, "SourceChanged", "NoSuchUpload");
        await this.#record({ error: errorOf(error) });
        if (!mayPass || ++this.#failures >= retry.attempts) return "failed";
        this.#context.changed(this.#job);
        await pause(backoffMs(retry, this.#failures), this.#signal).catch(() => {});
      }
    }
  }

  async #attempt(): Promise<void> {
    const { client, partSize } = this.#context;
    const { path, bucket, key, attributes } = this.#job.request;
    this.#signal.throwIfAborted();
    const source = await fileSource(path);
    const { stamp, restarts, uploadId } = this.#job.progress;
    if (stamp !== source.stamp) {
      await discardParts(client, this.#job);
      const fresh = { stamp: source.stamp, size: source.size, sentBytes: 0, uploadId: undefined };
      Object.assign(this.#job.progress, fresh, { restarts: stamp ? restarts + 1 : restarts });
    }
    const { etag } = await client.upload(bucket, key, this.#whileWanted(source), {
      ...attributes,
      size: source.size,
      partSize,
      signal: this.#signal,
      resume: {
        uploadId: stamp === source.stamp ? uploadId : undefined,
        onUploadId: (id) => this.#record({ uploadId: id }),
      },
      onProgress: ({ bytes }) => this.#advance(bytes),
    });
    await this.#record({ etag, sentBytes: source.size, uploadId: undefined, error: undefined });
  }

  /** Another process may have cancelled the job. This checks again just before the commit. */
  async *#whileWanted(source: FileSource): AsyncGenerator<Uint8Array> {
    yield* source;
    if (!(await this.#isWanted())) throw new Error("The job was cancelled.");
  }

  #isWanted(): Promise<boolean> {
    return this.#context.store.isIn("uploading", this.#job.id);
  }

  #advance(bytes: number): void {
    const { sentBytes, size, restarts } = this.#job.progress;
    if (bytes <= sentBytes || bytes === size) return;
    // A file that keeps changing makes progress on every try, and must still run out of tries.
    this.#failures = Math.min(this.#failures, restarts);
    this.#record({ sentBytes: bytes, error: undefined }).catch(() => {});
    this.#context.changed(this.#job);
  }

  #record(changes: Partial<JobProgress>): Promise<void> {
    Object.assign(this.#job.progress, changes);
    const saving = this.#saved.then(() => this.#context.store.save(this.#job));
    this.#saved = saving.catch(() => {});
    return saving;
  }
}
