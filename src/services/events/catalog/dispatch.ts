import type { BucketRecord } from "../../../access/registry/bucket-names.ts";
import type { AlarmTask, AlarmTasks } from "../../../base/durable/alarm-tasks.ts";
import type { Platform } from "../../../base/platform.ts";
import { randomId } from "../../../base/random-id.ts";
import type { BucketState } from "../../../store/catalog/bucket-state.ts";
import { backoffMs } from "../backoff.ts";
import type { BucketEvent } from "../change.ts";
import type { DeliveryMessage } from "../delivery-message.ts";
import type { Failure } from "../targets/target.ts";
import type { Backlog, Lane } from "./backlog.ts";

const EVENTS_A_ROUND = 32;
/** Of one bucket to one destination, at a time. One that seems to be down gets one. */
const MAX_ROUNDS = 8;
const LONGEST_PAUSE_MS = 30_000;
/** A destination that is down is tried with few events, so the others are given up on by their age. */
const LONGEST_OVERDUE_MS = 86_400_000;
/** While anything is under way the alarm is this near, so that a Catalog which restarts soon takes it up again. */
const HEARTBEAT_MS = 5000;
/** Each wait is up to this share shorter or longer. */
const JITTER = 0.2;
/** The pause of a destination that has answered 410. Its events are failed without an attempt, until a replay. */
const UNTIL_REPLAY = Number.MAX_SAFE_INTEGER;
const NEVER = Number.POSITIVE_INFINITY;

/** Events lent to a consumer. */
export interface Round {
  id: string;
  bucket: BucketRecord;
  events: BucketEvent[];
}

/** The events of a round that are in neither list were not tried. */
export interface Report {
  delivered: number[];
  failed: (Failure & { id: number })[];
}

interface Underway {
  summonedUntil: number;
  rounds: Map<string, { ids: number[]; until: number }>;
}

/**
 * Calls consumers through the queue, and lends them the events that are due. What is under way is kept only in memory:
 * to forget it sends an event twice, and never loses one.
 */
export class Dispatch implements AlarmTask {
  private readonly underway = new Map<string, Underway>();
  private readonly nudged = new Set<string>();

  constructor(
    private readonly platform: Platform,
    private readonly alarmTasks: AlarmTasks,
    private readonly bucket: BucketState,
    private readonly backlog: Backlog,
  ) {}

  /** Says that a destination may have more due. Safe inside a transaction: nothing is sent before it is durable. */
  nudge(destination: string): void {
    this.alarmTasks.wake(Date.now() + HEARTBEAT_MS);
    if (this.nudged.has(destination)) return;
    this.nudged.add(destination);
    queueMicrotask(() => {
      this.nudged.delete(destination);
      const lane = this.backlog.lane(destination);
      if (lane) this.alarmTasks.wake(this.attend(lane, Date.now()));
    });
  }

  /** A consumer's answer to a delivery message. */
  begin(destination: string): Round | undefined {
    const underway = this.underway.get(destination);
    if (underway) underway.summonedUntil = 0;
    return this.lend(destination);
  }

  /** Ends a round, and gives the next one if the consumer has time for `another`. */
  finish(destination: string, roundId: string, report: Report, another: boolean): Round | undefined {
    this.underway.get(destination)?.rounds.delete(roundId);
    this.apply(destination, report, Date.now());
    if (another) return this.lend(destination);
    this.nudge(destination);
    return undefined;
  }

  dueAt(): number | undefined {
    const lanes = this.backlog.lanes().filter(({ pending }) => pending > 0);
    const heartbeat = lanes.some((lane) => this.isBusy(lane)) ? Date.now() + HEARTBEAT_MS : NEVER;
    const due = Math.min(heartbeat, ...lanes.map((lane) => this.messageDueAt(lane)));
    return due === NEVER ? undefined : due;
  }

  step(now: number): void {
    for (const lane of this.backlog.lanes()) this.attend(lane, now);
  }

  private lend(destination: string): Round | undefined {
    const now = Date.now();
    const lane = this.backlog.lane(destination);
    if (!lane) return undefined;
    this.nudge(destination);
    if (this.openTime(lane) > now) return undefined;
    const events = this.backlog.next(destination, this.lent(destination), EVENTS_A_ROUND, now);
    if (events.length === 0) return undefined;
    const id = randomId(8);
    this.stateOf(destination).rounds.set(id, { ids: events.map((event) => event.id), until: this.leaseEnd() });
    return { id, bucket: this.bucket.record, events };
  }

  private apply(destination: string, { delivered, failed }: Report, now: number): void {
    const { config } = this.platform;
    // One factor for the whole round, so that its events are retried together and apart from those of other rounds.
    const jitter = 1 + JITTER * (2 * Math.random() - 1);
    for (const id of delivered) this.backlog.remove(id);
    for (const { id, error, retryAfterMs = 0 } of failed) {
      this.backlog.fail(id, error, (attempts) => {
        const wait = Math.max(Math.round(backoffMs(config, attempts) * jitter), retryAfterMs);
        return attempts < config.EVENT_MAX_ATTEMPTS ? now + wait : undefined;
      });
    }
    const lane = this.backlog.lane(destination);
    if (!lane || lane.pausedUntil === UNTIL_REPLAY) return;
    const gone = failed.find((failure) => failure.gone);
    const last = gone ?? failed.at(-1);
    if (last) this.backlog.noteError(destination, last.error);
    // A pause that a destination has asked for is not ended by a round that was already under way.
    const askedMs = Math.max(0, ...failed.map(({ outage, retryAfterMs = 0 }) => (outage ? retryAfterMs : 0)));
    const pausedUntil = gone ? UNTIL_REPLAY : Math.max(lane.pausedUntil, now + askedMs);
    const outage = delivered.length === 0 && failed.find((failure) => failure.outage);
    const since = lane.downSince ?? now;
    if (outage) {
      // One event can look like an outage, so there is a pause only when others are waiting to meet the same.
      const waiting = this.backlog.next(destination, [], 1, now).length > 0;
      const pause = Math.max(backoffMs(config, 1), Math.min(Math.floor((now - since) / 2), LONGEST_PAUSE_MS));
      this.backlog.markDown(destination, since, Math.max(pausedUntil, waiting ? now + pause : 0));
      this.backlog.failOverdue(destination, now - LONGEST_OVERDUE_MS, outage.error);
    } else if (pausedUntil > now) this.backlog.markDown(destination, since, pausedUntil);
    else if (delivered.length > 0 || last) this.backlog.markUp(destination);
  }

  /** Sends a delivery message if one is due, and gives when to look again. */
  private attend(lane: Lane, now: number): number {
    if (lane.pausedUntil === UNTIL_REPLAY) {
      this.backlog.failOverdue(lane.destination, UNTIL_REPLAY, lane.error ?? "");
      return this.backlog.lane(lane.destination)?.pending ? now : NEVER;
    }
    const due = this.messageDueAt(lane);
    if (due > now) return due;
    const { destination } = lane;
    const state = this.stateOf(destination);
    if (state.summonedUntil > 0)
      this.backlog.noteError(destination, "The event queue did not reach a consumer in time.");
    state.summonedUntil = this.leaseEnd();
    const delivery: DeliveryMessage = { format: 1, bucketId: this.bucket.record.id, destination };
    const sending = this.platform.env.EVENT_QUEUE.send(delivery).catch((error: unknown) => {
      state.summonedUntil = Date.now() + backoffMs(this.platform.config, 1);
      this.alarmTasks.wake(state.summonedUntil);
      throw error;
    });
    this.platform.defer(sending);
    return state.summonedUntil;
  }

  /** When a consumer should next be called, as things stand. */
  private messageDueAt(lane: Lane): number {
    if (lane.pending === 0) return NEVER;
    if (lane.pausedUntil === UNTIL_REPLAY) return 0;
    const { summonedUntil } = this.stateOf(lane.destination);
    if (summonedUntil > Date.now()) return summonedUntil;
    const [next] = this.backlog.next(lane.destination, this.lent(lane.destination), 1);
    return Math.min(Math.max(next?.dueAt ?? NEVER, this.openTime(lane)), this.firstLapse(lane.destination));
  }

  /** When the lane can next take a round. */
  private openTime({ destination, downSince, pausedUntil }: Lane): number {
    const full = this.stateOf(destination).rounds.size >= (downSince === null ? MAX_ROUNDS : 1);
    return Math.max(pausedUntil, full ? this.firstLapse(destination) : 0);
  }

  private isBusy({ destination }: Lane): boolean {
    const { summonedUntil, rounds } = this.stateOf(destination);
    return summonedUntil > Date.now() || rounds.size > 0;
  }

  private lent(destination: string): number[] {
    return [...this.stateOf(destination).rounds.values()].flatMap(({ ids }) => ids);
  }

  private firstLapse(destination: string): number {
    return Math.min(...[...this.stateOf(destination).rounds.values()].map(({ until }) => until));
  }

  /** Forgets the rounds whose consumers have not been heard from. */
  private stateOf(destination: string): Underway {
    const state: Underway = this.underway.get(destination) ?? { summonedUntil: 0, rounds: new Map() };
    this.underway.set(destination, state);
    for (const [id, { until }] of state.rounds) if (until <= Date.now()) state.rounds.delete(id);
    return state;
  }

  private leaseEnd(): number {
    return Date.now() + this.platform.config.EVENT_LEASE_SECONDS * 1000;
  }
}
