import type { FilterShape } from "./bloom.ts";
import type { IdRange } from "./plan.ts";

export interface BucketRef {
  id: string;
  name: string;
}

/**
 * The state of each kind of step. A step does a bounded amount of work, and is safe to run twice.
 * R2 listings continue by cursor, because an empty page is not always the last.
 * Steps are stored and outcomes are sent to the Collector, so the names in this file are formats.
 */
export interface Steps {
  list: { after: string };
  start: { bucket: BucketRef; deleted: boolean };
  scan: { bucket: BucketRef; filter: string; shape: FilterShape; range: IdRange; after: string };
  publish: { zip: number; after: string };
  announce: object;
  sweep: { bucket: BucketRef; filter: string; cursor?: string };
  retire: { bucket: BucketRef };
  expire: { cursor?: string };
}

export type Step<Kind extends keyof Steps = keyof Steps> = { [Each in Kind]: { kind: Each } & Steps[Each] }[Kind];

export const STAGES = ["scan", "publish", "announce", "sweep", "tidy"] as const;
export type Stage = (typeof STAGES)[number];

/** A step runs only after all steps of earlier stages are done. */
export const STAGE_OF: Record<keyof Steps, Stage> = {
  list: "scan",
  start: "scan",
  scan: "scan",
  publish: "publish",
  announce: "announce",
  sweep: "sweep",
  retire: "tidy",
  expire: "tidy",
};

/** What every step of a run knows. */
export interface RunPlan {
  id: number;
  startedAt: number;
  dryRun: boolean;
  seed: number;
}

export const NO_TOTALS = {
  buckets: 0,
  /** The pieces that objects use. */
  live: 0,
  liveBytes: 0,
  /** The pieces found in R2. */
  scanned: 0,
  scannedBytes: 0,
  /** In a dry run, the pieces that would have been trashed. */
  trashed: 0,
  trashedBytes: 0,
  /** The pieces that were in the trash, or on their way there, and turned out to be in use. */
  restored: 0,
  /** The deleted buckets whose last data this run removed. */
  bucketsErased: 0,
};
export type Totals = typeof NO_TOTALS;

/** A filter that a scan is about to fill. */
export interface NewFilter {
  name: string;
  range: IdRange;
  cutOff: number;
  /** How many subranges are scanned for it. */
  forks: number;
}

/** What a step found. The Collector applies all of it in one transaction, and only once. */
export interface Outcome {
  /** The steps to add, including the rest of this one if it is unfinished. */
  next?: Step[];
  totals?: Partial<Totals>;
  /** Something about the step's bucket that the operator should know. */
  problem?: string;
  /** A bucket's scan has been split into these filters. */
  forked?: { filters: NewFilter[]; bucketId: string; restored: number };
  /** A partial filter to merge. `last` means that its subrange is finished. */
  joined?: { filter: string; bytes: Uint8Array; count: number; last: boolean };
  published?: { filters: string[]; zip: number };
  /** The id of a deleted bucket whose last data has been removed. */
  erased?: string;
}

/** A queue message only names a step, so a late or repeated one finds nothing to do. */
export interface StepMessage {
  format: 1;
  step: number;
}
