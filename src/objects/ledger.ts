import { DurableObject } from "cloudflare:workers";
import { answer, type Callable, type Reply } from "../base/durable/calls.ts";
import type { Env } from "../base/env.ts";
import { platformOf } from "../base/platform.ts";
import { type OpenLedger, openLedger } from "../services/logs/ledger/modules.ts";

/** One for each tenant: it counts each record once, gathers records into files, and passes them on. */
export class Ledger extends DurableObject<Env> implements Callable {
  private opened: OpenLedger | undefined;

  call(module: string, method: string, args: unknown[]): Promise<Reply> {
    return answer(() => this.open().modules, module, method, args);
  }

  override alarm(): Promise<void> {
    return this.open().alarmTasks.runDue();
  }

  private open(): OpenLedger {
    this.opened?.alarmTasks.rearmIfOverdue();
    if (this.opened) return this.opened;
    const opened = openLedger(platformOf(this.env, this.ctx), this.ctx.storage);
    this.ctx.blockConcurrencyWhile(() => opened.alarmTasks.resume());
    this.opened = opened;
    return opened;
  }
}
