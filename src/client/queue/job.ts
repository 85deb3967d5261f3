import * as v from "valibot";
import type { ObjectAttributes } from "../objects/object-info.ts";

export const JOB_STATES = ["queued", "uploading", "done", "failed", "cancelled"] as const;
export type JobState = (typeof JOB_STATES)[number];

export interface NewJob extends ObjectAttributes {
  /** The file to upload. It is read when its turn comes. */
  path: string;
  bucket: string;
  key: string;
}

export interface Job extends NewJob {
  /** IDs sort in the order in which jobs were added. */
  id: string;
  state: JobState;
  addedAt: Date;
  size: number;
  /** How many bytes of the current file the server has acknowledged. */
  sentBytes: number;
  /** How many times the file was found changed, and was sent from its start. */
  restarts: number;
  /** Why it failed, or why it is waiting to try again. */
  error?: { code: string; message: string };
  /** The stored object's ETag, once the job is done. */
  etag?: string;
}

export const FORMAT = 1;
const text = v.optional(v.string());

/** What was asked for. It never changes. */
export const jobRequestSchema = v.object({
  format: v.literal(FORMAT),
  path: v.string(),
  bucket: v.string(),
  key: v.string(),
  addedAt: v.string(),
  size: v.number(),
  attributes: v.object({
    contentType: text,
    cacheControl: text,
    contentDisposition: text,
    contentEncoding: text,
    contentLanguage: text,
    expires: text,
    websiteRedirectLocation: text,
    metadata: v.optional(v.record(v.string(), v.string())),
  }),
});

/** The job's progress. Only the process that runs the queue writes this. */
export const progressSchema = v.object({
  format: v.literal(FORMAT),
  size: v.number(),
  sentBytes: v.number(),
  restarts: v.number(),
  stamp: text,
  uploadId: text,
  etag: text,
  error: v.optional(v.object({ code: v.string(), message: v.string() })),
});

export type JobRequest = v.InferOutput<typeof jobRequestSchema>;
export type JobProgress = v.InferOutput<typeof progressSchema>;

export interface StoredJob {
  id: string;
  state: JobState;
  request: JobRequest;
  progress: JobProgress;
}

export function jobOf({ id, state, request, progress }: StoredJob): Job {
  const { path, bucket, key, addedAt, attributes } = request;
  const { size, sentBytes, restarts, etag, error } = progress;
  return {
    id,
    state,
    path,
    bucket,
    key,
    ...attributes,
    addedAt: new Date(addedAt),
    size,
    sentBytes,
    restarts,
    ...(error && (state === "failed" || state === "uploading") && { error }),
    ...(etag && { etag }),
  };
}
