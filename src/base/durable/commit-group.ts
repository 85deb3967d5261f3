/** With no write for this long, the next one has nobody to wait for. */
const BUSY_MS = 20;

/**
 * Lets the writes that arrive together run in one turn, and so share one commit: the runtime makes a turn's writes
 * durable together, and that costs more than the writes. Each still has its own transaction and its own outcome.
 */
export class CommitGroup {
  private turn: Promise<void> | undefined;
  private lastAt = Number.NEGATIVE_INFINITY;

  run<T>(write: () => Promise<T>): Promise<T> {
    const now = Date.now();
    const busy = now - this.lastAt < BUSY_MS;
    this.lastAt = now;
    if (!busy && !this.turn) return write();
    this.turn ??= scheduler.wait(0).then(() => {
      this.turn = undefined;
    });
    return this.turn.then(write);
  }
}
