import { log } from "../log.ts";

/** Background work that a Durable Object's one alarm drives. */
export interface AlarmTask {
  /** When there is next something to do, read from storage so that it survives a restart. */
  dueAt(): number | undefined;
  /** Does one bounded step. While more is due, it is called again at once. */
  step(now: number): Promise<void> | void;
}

const FIRST_BACKOFF_MS = 2000;
const LONGEST_BACKOFF_MS = 300_000;
/** Cloudflare may run an alarm up to a minute late. One that is later than that may never run. */
const OVERDUE_MS = 60_000;
const STOP_POLL_MS = 20;

/** Shares the alarm among tasks. One that fails is tried again with backoff, for ever, and holds up no other. */
export class AlarmTasks {
  private readonly entries: { task: AlarmTask; failures: number; notBefore: number }[] = [];
  private armedAt = Number.POSITIVE_INFINITY;
  /** The time that was last stored, which unlike `armedAt` was not in the past. */
  private storedAt = Number.POSITIVE_INFINITY;
  private running = false;
  private stopped = false;

  constructor(private readonly storage: DurableObjectStorage) {}

  add(task: AlarmTask): void {
    this.entries.push({ task, failures: 0, notBefore: 0 });
  }

  /** Called once, after the last `add`: sets the alarm again if the platform has dropped it or is late with it. */
  async resume(): Promise<void> {
    this.storedAt = (await this.storage.getAlarm()) ?? Number.POSITIVE_INFINITY;
    this.armedAt = this.storedAt > Date.now() ? this.storedAt : Number.POSITIVE_INFINITY;
    this.wake(this.nextDue());
  }

  /** Sets an overdue alarm again (workerd issue 6866). Cheap enough to run on every call to the object. */
  rearmIfOverdue(): void {
    if (this.running || this.stopped || Date.now() < this.storedAt + OVERDUE_MS) return;
    this.armedAt = this.storedAt = Number.POSITIVE_INFINITY;
    this.wake(this.nextDue());
  }

  /** Makes the alarm run no later than `at`. Safe inside a transaction: the alarm is stored with its writes. */
  wake(at: number): void {
    if (this.running || this.stopped || at >= this.armedAt) return;
    this.armedAt = at;
    queueMicrotask(() => {
      // An alarm that is set to the very time of the one now running is taken for no change, and never runs.
      this.storedAt = Math.max(this.armedAt, Date.now() + 1);
      this.storage.setAlarm(this.storedAt);
    });
  }

  async runDue(): Promise<void> {
    this.running = true;
    const now = Date.now();
    try {
      await Promise.all(
        this.entries.map(async (entry) => {
          if (Math.max(entry.task.dueAt() ?? Number.POSITIVE_INFINITY, entry.notBefore) > now) return;
          try {
            await entry.task.step(now);
            entry.failures = 0;
          } catch (error) {
            log.error(`${entry.task.constructor.name} failed and will be tried again`, error);
            entry.notBefore = Date.now() + Math.min(FIRST_BACKOFF_MS * 2 ** entry.failures++, LONGEST_BACKOFF_MS);
          }
        }),
      );
    } finally {
      this.running = false;
      this.armedAt = this.storedAt = Number.POSITIVE_INFINITY;
    }
    if (!this.stopped) this.wake(this.nextDue());
  }

  /** Ends all tasks for good, since their tables are about to be replaced. Waits for the steps under way. */
  async stop(): Promise<void> {
    this.stopped = true;
    while (this.running) await scheduler.wait(STOP_POLL_MS);
  }

  /** Whether no task has anything left to do, now or later. */
  get isIdle(): boolean {
    return !this.running && this.nextDue() === Number.POSITIVE_INFINITY;
  }

  private nextDue(): number {
    const due = this.entries.map(({ task, notBefore }) =>
      Math.max(task.dueAt() ?? Number.POSITIVE_INFINITY, notBefore),
    );
    return Math.min(...due);
  }
}
