import { DurableObject } from "cloudflare:workers";
import { AlarmTasks } from "../base/durable/alarm-tasks.ts";
import { answer, type Callable, type Reply } from "../base/durable/calls.ts";
import { Database } from "../base/durable/database.ts";
import type { Env } from "../base/env.ts";
import { platformOf } from "../base/platform.ts";
import type { CollectorModules } from "../services/gc/collector/address.ts";
import { Collection } from "../services/gc/collector/collection.ts";
import { Filters } from "../services/gc/collector/filters.ts";
import { PendingSteps } from "../services/gc/collector/pending-steps.ts";
import { Runs } from "../services/gc/collector/runs.ts";

/** The deployment's one record of how far a collection has got. Queue consumers do the work. */
export class Collector extends DurableObject<Env> implements Callable {
  private opened: { modules: CollectorModules; alarmTasks: AlarmTasks } | undefined;

  call(module: string, method: string, args: unknown[]): Promise<Reply> {
    return answer(() => this.open().modules, module, method, args);
  }

  override alarm(): Promise<void> {
    return this.open().alarmTasks.runDue();
  }

  private open(): { modules: CollectorModules; alarmTasks: AlarmTasks } {
    this.opened?.alarmTasks.rearmIfOverdue();
    if (this.opened) return this.opened;
    const { config } = platformOf(this.env, this.ctx);
    const db = new Database(this.ctx.storage);
    const alarmTasks = new AlarmTasks(this.ctx.storage);
    const runs = new Runs(db);
    const filters = new Filters(db);
    const pendingSteps = new PendingSteps(db, this.env.GC_QUEUE, alarmTasks);
    const currentRun = (): number => runs.current()?.id ?? Number.MAX_SAFE_INTEGER;
    alarmTasks.add(pendingSteps);
    alarmTasks.add({
      dueAt: () => (filters.hasBefore(currentRun()) ? 0 : undefined),
      step: () => filters.clearBefore(currentRun()),
    });
    this.ctx.blockConcurrencyWhile(() => alarmTasks.resume());
    this.opened = {
      alarmTasks,
      modules: { filters, collection: new Collection(db, config, runs, pendingSteps, filters) },
    };
    return this.opened;
  }
}
