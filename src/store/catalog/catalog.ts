import { DurableObject } from "cloudflare:workers";
import { answer, type Callable, type Reply } from "../../durable/calls.ts";
import type { Env } from "../../env.ts";
import { platformOf } from "../../platform.ts";
import { type OpenCatalog, openCatalog } from "./modules.ts";

/** The modules that answer only while the bucket exists. The others also tidy up after it. */
const WHILE_OPEN = new Set(["reads", "listings", "writes", "deletes", "settings", "originNotes"]);

/** One for each bucket: its settings, the names of its objects, its outbox and its trash. */
export class Catalog extends DurableObject<Env> implements Callable {
  private opened: OpenCatalog | undefined;

  call(module: string, method: string, args: unknown[]): Promise<Reply> {
    const reach = (): object => {
      const { modules } = this.open();
      if (WHILE_OPEN.has(module)) modules.bucket.checkOpen();
      return modules;
    };
    return answer(reach, module, method, args);
  }

  override alarm(): Promise<void> {
    return this.open().chores.ring();
  }

  private open(): OpenCatalog {
    if (this.opened) return this.opened;
    const opened = openCatalog(platformOf(this.env, this.ctx), this.ctx.storage, () => this.erase());
    this.ctx.blockConcurrencyWhile(() => opened.chores.resume());
    this.opened = opened;
    return opened;
  }

  private erase(): Promise<void> {
    this.opened = undefined;
    return this.ctx.storage.deleteAll();
  }
}
