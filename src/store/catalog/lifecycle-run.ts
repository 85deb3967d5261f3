import type { Config } from "../../base/config.ts";
import type { AlarmTask, AlarmTasks } from "../../base/durable/alarm-tasks.ts";
import type { Database } from "../../base/durable/database.ts";
import { daysAfter, expirationOf, type LifecycleRule, rulesFor } from "../lifecycle.ts";
import { lockRefusal } from "../locks.ts";
import type { BucketState } from "./bucket-state.ts";
import { type Deletes, EXPIRY } from "./deletes.ts";
import type { OpenUploads } from "./open-uploads.ts";
import { detailsOf } from "./version-row.ts";
import type { LifecycleRow, Versions } from "./versions.ts";
import { BEFORE_KEY, type Position } from "./walk.ts";

const MAX_BATCH = 500;
/** Each row is compared with every rule, and each of its tags with every tag of a rule. */
const COMPARISONS_A_STEP = 200_000;
const MAX_TAGS = 10;
const START: Position = { key: "", rank: BEFORE_KEY };

type Progress = { due_at: number; stage: "objects" | "uploads"; key: string; rank: number };

/** The more rules a bucket has, the fewer rows a step takes. */
function batchFor(rules: readonly LifecycleRule[]): number {
  const comparisons = rules.reduce((sum, { filter }) => sum + 1 + MAX_TAGS * (filter.tags?.length ?? 0), 1);
  return Math.min(MAX_BATCH, Math.ceil(COMPARISONS_A_STEP / comparisons));
}

/** Applies the lifecycle rules: one pass over the bucket when they change, and one after each midnight UTC. */
export class LifecycleRun implements AlarmTask {
  private readonly dayMs: number;

  constructor(
    private readonly db: Database,
    config: Config,
    private readonly alarmTasks: AlarmTasks,
    private readonly bucket: BucketState,
    private readonly versions: Versions,
    private readonly deletes: Deletes,
    private readonly uploads: OpenUploads,
  ) {
    db.migrate("lifecycle", [
      `CREATE TABLE lifecycle_run (due_at INTEGER NOT NULL, stage TEXT NOT NULL, key TEXT NOT NULL, rank INTEGER NOT NULL);
       INSERT INTO lifecycle_run VALUES (0, 'objects', '', ${BEFORE_KEY})`,
    ]);
    this.dayMs = config.LIFECYCLE_DAY_SECONDS * 1000;
  }

  restart(): void {
    this.save(0, "objects", START);
    this.alarmTasks.wake(Date.now());
  }

  dueAt(): number | undefined {
    const active = this.bucket.isOpen && this.bucket.settings.lifecycle?.some(({ enabled }) => enabled);
    return active ? this.db.number("SELECT due_at FROM lifecycle_run") : undefined;
  }

  step(now: number): void {
    const progress = this.db.one<Progress>("SELECT * FROM lifecycle_run");
    const rules = this.bucket.settings.lifecycle ?? [];
    const batch = batchFor(rules);
    if (progress?.stage === "objects") {
      const rows = this.versions.allAfter(progress, batch);
      let last = rows[batch - 1];
      const isLongEnough = this.db.startStretch();
      for (const row of rows) {
        this.apply(rules, row, now);
        if (!isLongEnough()) continue;
        last = row;
        break;
      }
      this.save(0, last ? "objects" : "uploads", last ?? START);
    } else {
      const last = this.uploads.applyRules(progress ?? START, batch, now);
      this.save(last ? 0 : daysAfter(now + 1, 0, this.dayMs), last ? "uploads" : "objects", last ?? START);
    }
  }

  private apply(rules: LifecycleRule[], row: LifecycleRow, now: number): void {
    const details = detailsOf(row);
    const object = { ...row, tags: details.tags };
    const passed = (since: number, days: number): boolean => daysAfter(since, days, this.dayMs) <= now;
    const { key, rank, replaced_at: replacedAt } = row;
    if (row.visible) {
      if ((expirationOf(rules, object, this.dayMs)?.at ?? Number.POSITIVE_INFINITY) > now) return;
      this.deletes.hide(key, this.versions.visible(key), EXPIRY);
    } else if (replacedAt === null) {
      const due = ({ expiration }: LifecycleRule): boolean =>
        expiration?.loneDeleteMarkers === true ||
        (expiration?.days !== undefined && passed(row.modified, expiration.days));
      if (rulesFor(rules, object).some(due) && !this.versions.hasOlder(row)) this.deletes.erase(row, EXPIRY);
    } else {
      // Of the rules whose days have passed, the one that keeps the fewest versions decides.
      const keep = Math.min(
        ...rulesFor(rules, object).map(({ noncurrent }) =>
          noncurrent && passed(replacedAt, noncurrent.days) ? (noncurrent.keep ?? 0) : Number.POSITIVE_INFINITY,
        ),
      );
      if (keep === Number.POSITIVE_INFINITY || lockRefusal(details)) return;
      if (keep > 0 && this.versions.countNewerReplaced(key, rank, keep) < keep) return;
      // A delete marker made earlier in this batch may have overwritten the row, if it was the null version.
      if (this.versions.find(key, row.version)?.rank === rank) this.deletes.erase(row, EXPIRY);
    }
  }

  private save(dueAt: number, stage: Progress["stage"], { key, rank }: Position): void {
    this.db.run("UPDATE lifecycle_run SET due_at = ?, stage = ?, key = ?, rank = ?", dueAt, stage, key, rank);
  }
}
