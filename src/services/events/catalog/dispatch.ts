import type { BucketRecord } from "../../../access/registry/bucket-names.ts";
import type { AlarmTask, AlarmTasks } from "../../../base/durable/alarm-tasks.ts";
import type { Platform } from "../../../base/platform.ts";
import { randomId } from "../../../base/random-id.ts";
import type { BucketState } from "../../../store/catalog/bucket-state.ts";
import { backoffMs } from "../backoff.ts";
import type { BucketEvent } from "../change.ts";
import type { DeliveryMessage } from "../delivery-message.ts";
import type { Failure } from "../targets/target.ts";
import type { Backlog, DestinationStatus } from "./backlog.ts";

const EVENTS_A_BATCH = 32;
/** In flight from one bucket to one destination. A destination that seems to be down gets only one. */
const MAX_BATCHES = 8;
const LONGEST_PAUSE_MS = 30_000;
/** A destination that is down is sent few events, so the others fail when they have waited this long. */
const LONGEST_OVERDUE_MS = 86_400_000;
/** While anything is in flight the alarm is at most this far off, so that a Catalog which restarts resumes soon. */
const HEARTBEAT_MS = 5000;
/** Each wait is up to this share shorter or longer. */
const JITTER = 0.2;
/** The pause of a destination that has answered 410. Its events are failed without an attempt, until a replay. */
const UNTIL_REPLAY = Number.MAX_SAFE_INTEGER;
const NEVER = Number.POSITIVE_INFINITY;

/** Events that are leased to a consumer. */
export interface Batch {
  id: string;
  bucket: BucketRecord;
  events: BucketEvent[];
}

/** The events of a batch that are in neither list were not tried. */
export interface Report {
  delivered: number[];
  failed: (Failure & { id: number })[];
}

interface InFlight {
  messageExpiresAt: number;
  batches: Map<string, { ids: number[]; until: number }>;
}

/**
 * Wakes consumers through the queue, and leases them the events that are due. Leases are kept only in memory, because a
 * lost one can only make an event be sent twice.
 */
export class Dispatch implements AlarmTask {
  private readonly inFlight = new Map<string, InFlight>();
  private readonly scheduled = new Set<string>();

  constructor(
    private readonly platform: Platform,
    private readonly alarmTasks: AlarmTasks,
    private readonly bucket: BucketState,
    private readonly backlog: Backlog,
  ) {}

  /** Checks soon whether a destination has more events due. Safe inside a transaction: nothing is sent before it is durable. */
  schedule(destination: string): void {
    this.alarmTasks.wake(Date.now() + HEARTBEAT_MS);
    if (this.scheduled.has(destination)) return;
    this.scheduled.add(destination);
    queueMicrotask(() => {
      this.scheduled.delete(destination);
      const status = this.backlog.statusOf(destination);
      if (status) this.alarmTasks.wake(this.sendMessageIfDue(status, Date.now()));
    });
  }

  /** A consumer's answer to a delivery message. */
  begin(destination: string): Batch | undefined {
    const inFlight = this.inFlight.get(destination);
    if (inFlight) inFlight.messageExpiresAt = 0;
    return this.lease(destination);
  }

  /** Ends a batch, and gives the next one if the consumer has time for `another`. */
  finish(destination: string, batchId: string, report: Report, another: boolean): Batch | undefined {
    this.inFlight.get(destination)?.batches.delete(batchId);
    this.apply(destination, report, Date.now());
    if (another) return this.lease(destination);
    this.schedule(destination);
    return undefined;
  }

  dueAt(): number | undefined {
    const statuses = this.backlog.statuses().filter(({ pending }) => pending > 0);
    const heartbeat = statuses.some((status) => this.isBusy(status)) ? Date.now() + HEARTBEAT_MS : NEVER;
    const due = Math.min(heartbeat, ...statuses.map((status) => this.messageDueAt(status)));
    return due === NEVER ? undefined : due;
  }

  step(now: number): void {
    for (const status of this.backlog.statuses()) this.sendMessageIfDue(status, now);
  }

  private lease(destination: string): Batch | undefined {
    const now = Date.now();
    const status = this.backlog.statusOf(destination);
    if (!status) return undefined;
    this.schedule(destination);
    if (this.nextBatchAt(status) > now) return undefined;
    const events = this.backlog.next(destination, this.leasedIds(destination), EVENTS_A_BATCH, now);
    if (events.length === 0) return undefined;
    const id = randomId(8);
    this.stateOf(destination).batches.set(id, { ids: events.map((event) => event.id), until: this.leaseEnd() });
    return { id, bucket: this.bucket.record, events };
  }

  private apply(destination: string, { delivered, failed }: Report, now: number): void {
    const { config } = this.platform;
    // One factor for the whole batch, so that its events are retried together and apart from those of other batches.
    const jitter = 1 + JITTER * (2 * Math.random() - 1);
    for (const id of delivered) this.backlog.remove(id);
    for (const { id, error, retryAfterMs = 0 } of failed) {
      this.backlog.fail(id, error, (attempts) => {
        const wait = Math.max(Math.round(backoffMs(config, attempts) * jitter), retryAfterMs);
        return attempts < config.EVENT_MAX_ATTEMPTS ? now + wait : undefined;
      });
    }
    const status = this.backlog.statusOf(destination);
    if (!status || status.pausedUntil === UNTIL_REPLAY) return;
    const gone = failed.find((failure) => failure.gone);
    const last = gone ?? failed.at(-1);
    if (last) this.backlog.noteError(destination, last.error);
    // A pause that a destination has asked for is not ended by a batch that was already under way.
    const askedMs = Math.max(0, ...failed.map(({ outage, retryAfterMs = 0 }) => (outage ? retryAfterMs : 0)));
    const pausedUntil = gone ? UNTIL_REPLAY : Math.max(status.pausedUntil, now + askedMs);
    const outage = delivered.length === 0 && failed.find((failure) => failure.outage);
    const since = status.downSince ?? now;
    if (outage) {
      // One event can look like an outage, so there is a pause only when other events are waiting.
      const waiting = this.backlog.next(destination, [], 1, now).length > 0;
      const pause = Math.max(backoffMs(config, 1), Math.min(Math.floor((now - since) / 2), LONGEST_PAUSE_MS));
      this.backlog.markDown(destination, since, Math.max(pausedUntil, waiting ? now + pause : 0));
      this.backlog.failOverdue(destination, now - LONGEST_OVERDUE_MS, outage.error);
    } else if (pausedUntil > now) this.backlog.markDown(destination, since, pausedUntil);
    else if (delivered.length > 0 || last) this.backlog.markUp(destination);
  }

  /** Sends a delivery message if one is due, and gives when to look again. */
  private sendMessageIfDue(status: DestinationStatus, now: number): number {
    if (status.pausedUntil === UNTIL_REPLAY) {
      this.backlog.failOverdue(status.destination, UNTIL_REPLAY, status.error ?? "");
      return this.backlog.statusOf(status.destination)?.pending ? now : NEVER;
    }
    const due = this.messageDueAt(status);
    if (due > now) return due;
    const { destination } = status;
    const state = this.stateOf(destination);
    if (state.messageExpiresAt > 0)
      this.backlog.noteError(destination, "The event queue did not reach a consumer in time.");
    state.messageExpiresAt = this.leaseEnd();
    const delivery: DeliveryMessage = { format: 1, bucketId: this.bucket.record.id, destination };
    const sending = this.platform.env.EVENT_QUEUE.send(delivery).catch((error: unknown) => {
      state.messageExpiresAt = Date.now() + backoffMs(this.platform.config, 1);
      this.alarmTasks.wake(state.messageExpiresAt);
      throw error;
    });
    this.platform.defer(sending);
    return state.messageExpiresAt;
  }

  /** When a consumer should next be called, as things stand. */
  private messageDueAt(status: DestinationStatus): number {
    if (status.pending === 0) return NEVER;
    if (status.pausedUntil === UNTIL_REPLAY) return 0;
    const { messageExpiresAt } = this.stateOf(status.destination);
    if (messageExpiresAt > Date.now()) return messageExpiresAt;
    const [next] = this.backlog.next(status.destination, this.leasedIds(status.destination), 1);
    return Math.min(Math.max(next?.dueAt ?? NEVER, this.nextBatchAt(status)), this.firstLeaseEnd(status.destination));
  }

  /** When the destination can next be sent a batch. */
  private nextBatchAt({ destination, downSince, pausedUntil }: DestinationStatus): number {
    const full = this.stateOf(destination).batches.size >= (downSince === null ? MAX_BATCHES : 1);
    return Math.max(pausedUntil, full ? this.firstLeaseEnd(destination) : 0);
  }

  private isBusy({ destination }: DestinationStatus): boolean {
    const { messageExpiresAt, batches } = this.stateOf(destination);
    return messageExpiresAt > Date.now() || batches.size > 0;
  }

  private leasedIds(destination: string): number[] {
    return [...this.stateOf(destination).batches.values()].flatMap(({ ids }) => ids);
  }

  private firstLeaseEnd(destination: string): number {
    return Math.min(...[...this.stateOf(destination).batches.values()].map(({ until }) => until));
  }

  /** Also drops the leases that have expired. */
  private stateOf(destination: string): InFlight {
    const state: InFlight = this.inFlight.get(destination) ?? { messageExpiresAt: 0, batches: new Map() };
    this.inFlight.set(destination, state);
    for (const [id, { until }] of state.batches) if (until <= Date.now()) state.batches.delete(id);
    return state;
  }

  private leaseEnd(): number {
    return Date.now() + this.platform.config.EVENT_LEASE_SECONDS * 1000;
  }
}
