import { withDeadline } from "../../../base/deadline.ts";
import type { AlarmTask, AlarmTasks } from "../../../base/durable/alarm-tasks.ts";
import type { Database } from "../../../base/durable/database.ts";
import { STAGE_OF, STAGES, type Stage, type Step, type StepMessage } from "../step.ts";

/** How many steps run at once. It is low, so that a collection does not slow requests to the Catalogs. */
const MAX_IN_FLIGHT = 8;
/** A step that no consumer has claimed is sent again after this long, then after twice as long, and so on. */
const RESEND_MS = 10_000;
const LONGEST_RESEND_MS = 600_000;
/** A step that was claimed and never reported is sent again after this long. */
const CLAIM_MS = 120_000;
const SEND_SECONDS = 5;

type StepRow = { id: number; step: string; attempts: number; sends: number; due_at: number };

/**
 * The steps that are left, and the task that sends them to the queue. A message only names a row of this table, so a
 * run survives lost messages and restarts.
 */
export class PendingSteps implements AlarmTask {
  constructor(
    private readonly db: Database,
    private readonly queue: Queue<StepMessage>,
    private readonly alarmTasks: AlarmTasks,
  ) {
    db.migrate("steps", [
      `CREATE TABLE steps (
         id INTEGER PRIMARY KEY AUTOINCREMENT, stage INTEGER NOT NULL, step TEXT NOT NULL,
         attempts INTEGER NOT NULL, sends INTEGER NOT NULL, due_at INTEGER NOT NULL
       );
       CREATE INDEX steps_by_stage ON steps (stage, id)`,
    ]);
  }

  /** Undefined when no step is left. */
  get stage(): Stage | undefined {
    return STAGES[this.db.number("SELECT MIN(stage) FROM steps") ?? STAGES.length];
  }

  add(step: Step, notBefore = 0): void {
    const stage = STAGES.indexOf(STAGE_OF[step.kind]);
    this.db.run("INSERT INTO steps VALUES (NULL, ?, ?, 0, 0, ?)", stage, JSON.stringify(step), notBefore);
    this.alarmTasks.wake(Date.now());
  }

  find(id: number): { step: Step; attempts: number } | undefined {
    const row = this.db.one<StepRow>("SELECT * FROM steps WHERE id = ?", id);
    return row && { step: JSON.parse(row.step), attempts: row.attempts };
  }

  claim(id: number): void {
    this.db.run("UPDATE steps SET attempts = attempts + 1, due_at = ? WHERE id = ?", Date.now() + CLAIM_MS, id);
  }

  postpone(id: number, until: number): void {
    this.db.run("UPDATE steps SET sends = 0, due_at = ? WHERE id = ?", until, id);
    this.alarmTasks.wake(until);
  }

  remove(id: number): void {
    this.db.run("DELETE FROM steps WHERE id = ?", id);
    this.alarmTasks.wake(Date.now());
  }

  clear(): void {
    this.db.run("DELETE FROM steps");
  }

  dueAt(): number | undefined {
    const times = this.inFlight().map(({ due_at }) => due_at);
    return times.length > 0 ? Math.min(...times) : undefined;
  }

  async step(now: number): Promise<void> {
    const due = this.inFlight().filter(({ due_at }) => due_at <= now);
    if (due.length === 0) return;
    await withDeadline(SEND_SECONDS, this.queue.sendBatch(due.map(({ id }) => ({ body: { format: 1, step: id } }))));
    for (const { id, sends, due_at } of due) {
      // If a consumer has claimed the step already, keep the time that its claim set.
      const update = "UPDATE steps SET sends = sends + 1, due_at = ? WHERE id = ? AND due_at = ?";
      this.db.run(update, now + Math.min(RESEND_MS * 2 ** sends, LONGEST_RESEND_MS), id, due_at);
    }
  }

  private inFlight(): StepRow[] {
    const query = "SELECT * FROM steps WHERE stage = (SELECT MIN(stage) FROM steps) ORDER BY id LIMIT ?";
    return this.db.all<StepRow>(query, MAX_IN_FLIGHT);
  }
}
