import type { Database } from "../../../base/durable/database.ts";
import { log } from "../../../base/log.ts";
import { MAX_SEED, SEED_PERIOD } from "../bloom.ts";
import { NO_TOTALS, type RunPlan, type Totals } from "../step.ts";

const RUNS_KEPT = 20;
const PROBLEMS_KEPT = 100;
const MESSAGE_LENGTH = 500;

export interface Problem {
  bucket?: string;
  message: string;
}

export interface Run extends RunPlan, Totals {
  finishedAt?: number;
  /** Set when the whole run failed. */
  failure?: string;
  problemCount: number;
  /** The first PROBLEMS_KEPT problems. */
  problems: Problem[];
}

/** A seed that sets other bits than the last run's, so that the same false positives do not repeat. */
function freshSeed(last: number | undefined): number {
  for (;;) {
    const [seed = 0] = crypto.getRandomValues(new Uint8Array(1));
    if (seed <= MAX_SEED && (last === undefined || seed % SEED_PERIOD !== last % SEED_PERIOD)) return seed;
  }
}

/** The latest runs and their totals. At most one is unfinished. */
export class Runs {
  constructor(private readonly db: Database) {
    db.migrate("runs", ["CREATE TABLE runs (id INTEGER PRIMARY KEY, run TEXT NOT NULL)"]);
  }

  /** Newest first. */
  recent(limit = RUNS_KEPT): Run[] {
    const rows = this.db.all<{ run: string }>("SELECT run FROM runs ORDER BY id DESC LIMIT ?", limit);
    return rows.map(({ run }) => JSON.parse(run));
  }

  current(): Run | undefined {
    return this.recent(1).find(({ finishedAt }) => finishedAt === undefined);
  }

  create(dryRun: boolean): Run {
    const [last] = this.recent(1);
    const id = (last?.id ?? 0) + 1;
    // The time names the generation, so no two runs share one.
    const startedAt = Math.max(Date.now(), (last?.startedAt ?? 0) + 1);
    const run = { id, startedAt, dryRun, seed: freshSeed(last?.seed), ...NO_TOTALS, problemCount: 0, problems: [] };
    this.save(run);
    this.db.run("DELETE FROM runs WHERE id <= ?", id - RUNS_KEPT);
    return run;
  }

  save(run: Run): void {
    this.db.run("INSERT OR REPLACE INTO runs VALUES (?, ?)", run.id, JSON.stringify(run));
  }
}

export function addTotals(run: Run, totals: Partial<Totals> = {}): void {
  for (const [name, count] of Object.entries(totals)) Reflect.set(run, name, Reflect.get(run, name) + count);
}

export function addProblem(run: Run, bucket: string | undefined, text: string): void {
  const message = text.slice(0, MESSAGE_LENGTH);
  if (run.problems.some((known) => known.bucket === bucket && known.message === message)) return;
  log.warn(`Collection ${run.id}${bucket ? `, bucket ${bucket}` : ""}: ${message}`);
  if (++run.problemCount <= PROBLEMS_KEPT) run.problems.push({ bucket, message });
}
