import type { AlarmTask, AlarmTasks } from "../../../base/durable/alarm-tasks.ts";
import { toServiceError } from "../../../base/errors.ts";
import type { Platform } from "../../../base/platform.ts";
import type { BucketState } from "../../../store/catalog/bucket-state.ts";
import type { Sequence } from "../../../store/catalog/sequence.ts";
import type { Effect } from "../../../store/changes.ts";
import { Origin } from "../../../store/origin/origin.ts";
import { originReader } from "../../../store/origin/origin-reader.ts";
import type { Actor } from "../../../store/store.ts";
import { backoffMs } from "../backoff.ts";
import { type Intent, observe, possibleEffects } from "../origin/intent.ts";
import type { Outbox } from "../outbox.ts";
import type { IntentTable, StoredIntent } from "./intent-table.ts";

/** Fewer than the runtime's six connections, so that an origin which hangs does not hold up the queue. */
const CHECKS_AT_ONCE = 4;
/** An origin may go on with a copy or a completion after its caller has gone, so one check is not enough. */
const CHECKS_FOR_A_MISS = 10;
const BUSY_RECHECK_MS = 5000;

interface Dependencies {
  bucket: BucketState;
  sequence: Sequence;
  table: IntentTable;
  outbox: Outbox;
}

/** Turns changes at an origin into events. If the caller never reports a change's outcome, it checks the origin. */
export class Intents implements AlarmTask {
  private checking = false;

  constructor(
    private readonly platform: Platform,
    private readonly alarmTasks: AlarmTasks,
    private readonly catalog: Dependencies,
  ) {}

  /** Gives the call's number, or undefined if no rule matches. Throws if the outbox has no room. */
  open(intents: Intent[], actor: Actor): number | undefined {
    const { bucket, sequence, table, outbox } = this.catalog;
    const wanted = [...intents.entries()].filter(([, intent]) =>
      possibleEffects(intent).some((effect) => outbox.rulesFor(effect).length > 0),
    );
    if (wanted.length === 0) return undefined;
    bucket.checkOpen();
    outbox.checkRoom(table.size() + wanted.length);
    const call = sequence.next();
    const dueAt = this.leaseEnd();
    for (const [position, intent] of wanted) table.add({ call, position, intent, actor }, dueAt);
    this.alarmTasks.wake(dueAt);
    return call;
  }

  /** The caller is still waiting for the origin. */
  renew(call: number): void {
    this.catalog.table.postponeCall(call, this.leaseEnd());
  }

  /** Records what the origin did. The intents at the `doubtful` positions stay, to be checked soon. */
  settle(call: number, effects: Effect[], doubtful: number[], actor: Actor): void {
    const { sequence, table, outbox } = this.catalog;
    for (const effect of effects) outbox.recordPast({ ...effect, sequence: sequence.next(), actor });
    table.keepOnly(call, doubtful);
    if (doubtful.length === 0) return;
    const dueAt = Date.now() + backoffMs(this.platform.config, 1);
    table.postponeCall(call, dueAt);
    this.alarmTasks.wake(dueAt);
  }

  dueAt(): number | undefined {
    return this.checking ? Date.now() + BUSY_RECHECK_MS : this.catalog.table.nextDue();
  }

  /** Does not wait for the origin, because the bucket's other tasks would wait too. */
  step(now: number): void {
    this.checking = true;
    const checks = this.catalog.table.due(now, CHECKS_AT_ONCE).map((stored) => this.check(stored));
    const done = (): void => {
      this.checking = false;
      this.alarmTasks.wake(this.dueAt() ?? Number.POSITIVE_INFINITY);
    };
    this.platform.defer(Promise.all(checks).finally(done));
  }

  private async check(stored: StoredIntent): Promise<void> {
    const { bucket, table, outbox } = this.catalog;
    const { config } = this.platform;
    const { intent, actor } = stored;
    const checks = stored.checks + 1;
    table.countCheck(stored, Date.now() + backoffMs(config, checks));
    // Taken before the origin is asked, so that any later change sorts after this one.
    const sequence = this.catalog.sequence.next();
    const { mount } = bucket.settings;
    let effect: Effect | undefined;
    let error: string | undefined;
    try {
      effect = mount && (await observe(originReader(new Origin(this.platform, mount), bucket.record.id), intent));
      if (!effect && checks < CHECKS_FOR_A_MISS) return;
    } catch (thrown) {
      if (checks < config.EVENT_MAX_ATTEMPTS) return;
      effect = possibleEffects(intent).find((possible) => outbox.rulesFor(possible).length > 0);
      error = `The origin never said whether it made this change: ${toServiceError(thrown).message}`;
    }
    if (!table.has(stored)) return;
    if (effect) outbox.recordPast({ ...effect, sequence, actor }, error);
    table.remove(stored);
  }

  private leaseEnd(): number {
    return Date.now() + this.platform.config.EVENT_LEASE_SECONDS * 1000;
  }
}
