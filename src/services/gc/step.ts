import type { FilterShape } from "./bloom.ts";
import type { IdRange } from "./plan.ts";

export interface BucketRef {
  id: string;
  name: string;
}

/**
 * The state of one bounded piece of a collection. Each can be run twice without harm.
 * A listing of R2 goes on by its cursor, since a page may be empty and still not the last.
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

/** No step runs while one of an earlier stage is left. */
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
  /** The pieces that objects have. */
  live: 0,
  liveBytes: 0,
  /** The pieces found in R2. */
  scanned: 0,
  scannedBytes: 0,
  /** In a dry run, those that would have been. */
  trashed: 0,
  trashedBytes: 0,
  /** The pieces that were in the trash, or on their way there, and turned out to be in use. */
  restored: 0,
  /** The deleted buckets of which nothing is left now. */
  bucketsErased: 0,
};
export type Totals = typeof NO_TOTALS;

/** A filter that a scan is about to fill. */
export interface NewFilter {
  name: string;
  range: IdRange;
  cutOff: number;
  forks: number;
}

/** What a step found. The Collector applies all of it in one transaction, and only once. */
export interface Outcome {
  /** The steps that follow, this one's continuation among them. */
  next?: Step[];
  totals?: Partial<Totals>;
  /** Something about the step's bucket that the operator should know. */
  problem?: string;
  forked?: { filters: NewFilter[]; bucketId: string; restored: number };
  joined?: { filter: string; bytes: Uint8Array; count: number; last: boolean };
  published?: { filters: string[]; zip: number };
  /** The id of a deleted bucket that is now wholly gone. */
  erased?: string;
}

/** A queue message only names a step, so a late or repeated one finds nothing to do. */
export interface StepMessage {
  format: 1;
  step: number;
}
