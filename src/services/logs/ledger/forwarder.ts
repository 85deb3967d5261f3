import type { AlarmTask } from "../../../base/durable/alarm-tasks.ts";
import { toServiceError } from "../../../base/errors.ts";
import type { LogDestinations } from "../../../protocol/api/log-destinations.ts";
import type { LedgerState, Progress } from "./state.ts";

const FIRST_BACKOFF_MS = 2000;
const LONGEST_BACKOFF_MS = 15 * 60_000;

/** One kind of destination. */
export interface Sink {
  /** The last record that is ready for it. */
  readonly ready: number;
  /** Sends some records after `position`, and gives the new position. `refusal` says why they were rejected for good. */
  send(position: number): Promise<{ position: number; refusal?: string }>;
}

/** Forwards the tenant's records to one destination. It stores only a position, so a backlog takes no room. */
export class Forwarder implements AlarmTask {
  private restarts = 0;

  constructor(
    private readonly state: LedgerState,
    private readonly name: keyof LogDestinations,
    private readonly sink: Sink,
  ) {}

  get progress(): Progress & { waiting: number } {
    const progress = this.state.get(this.name) ?? { position: 0 };
    return { ...progress, waiting: Math.max(0, this.sink.ready - progress.position) };
  }

  /** Called before the destination is replaced. A first one gets only new records; a later one takes over the backlog. */
  restart(): void {
    const { position, sentAt } = this.progress;
    const isFirst = !this.state.destinations[this.name];
    this.state.set(this.name, isFirst ? { position: this.sink.ready } : { position, sentAt });
    this.restarts++;
  }

  dueAt(): number | undefined {
    const { waiting, retryAt = 0 } = this.progress;
    return waiting > 0 && this.state.destinations[this.name] ? retryAt : undefined;
  }

  async step(now: number): Promise<void> {
    const { restarts } = this;
    const { position, sentAt, failure } = this.progress;
    const count = (failure?.count ?? 0) + 1;
    try {
      const { refusal, ...sent } = await this.sink.send(position);
      this.state.set(this.name, {
        position: Math.max(sent.position, this.progress.position),
        ...(refusal ? { sentAt, failure: { at: now, message: refusal, count } } : { sentAt: Date.now() }),
      });
    } catch (error) {
      // The destination that failed has been replaced meanwhile.
      if (restarts !== this.restarts) return;
      const retryAt = Date.now() + Math.min(FIRST_BACKOFF_MS * 2 ** (count - 1), LONGEST_BACKOFF_MS);
      const { message } = toServiceError(error);
      this.state.set(this.name, { position, sentAt, failure: { at: now, message, count }, retryAt });
    }
  }
}
