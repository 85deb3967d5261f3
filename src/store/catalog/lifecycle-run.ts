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

const BATCH = 500;
const START: Position = { key: "", rank: BEFORE_KEY };

type Progress = { due_at: number; stage: "objects" | "uploads"; key: string; rank: number };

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
    if (progress?.stage === "objects") {
      const rows = this.versions.allAfter(progress, BATCH);
      for (const row of rows) this.apply(this.bucket.settings.lifecycle ?? [], row, now);
      const last = rows.length === BATCH ? rows.at(-1) : undefined;
      this.save(0, last ? "objects" : "uploads", last ?? START);
    } else {
      const last = this.uploads.applyRules(progress ?? START, BATCH, now);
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
      const due = ({ noncurrent }: LifecycleRule): boolean => {
        if (!noncurrent || !passed(replacedAt, noncurrent.days)) return false;
        const keep = noncurrent.keep ?? 0;
        return this.versions.countNewerReplaced(key, rank, keep) === keep;
      };
      // A delete marker made earlier in this batch may have overwritten the row, if it was the null version.
      const stands = (): boolean => this.versions.find(key, row.version)?.rank === rank;
      if (rulesFor(rules, object).some(due) && !lockRefusal(details) && stands()) this.deletes.erase(row, EXPIRY);
    }
  }

  private save(dueAt: number, stage: Progress["stage"], { key, rank }: Position): void {
    this.db.run("UPDATE lifecycle_run SET due_at = ?, stage = ?, key = ?, rank = ?", dueAt, stage, key, rank);
  }
}
