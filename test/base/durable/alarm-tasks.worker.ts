import { DurableObject } from "cloudflare:workers";
import { AlarmTasks } from "../../../src/base/durable/alarm-tasks.ts";
import worker from "../../../src/worker.ts";

export * from "../../../src/worker.ts";

/** Stands in for the Collector: one task whose next step is always due at once. */
export class Collector extends DurableObject {
  alarmTasks = new AlarmTasks(this.ctx.storage);
  left = 0;

  constructor(ctx, env) {
    super(ctx, env);
    this.alarmTasks.add({ dueAt: () => (this.left > 0 ? 0 : undefined), step: () => void this.left-- });
  }

  give(steps: number) {
    this.left += steps;
    if (steps > 0) this.alarmTasks.wake(0);
    return this.left;
  }

  alarm() {
    return this.alarmTasks.runDue();
  }
}

export default {
  async fetch(request, env, context) {
    const steps = new URL(request.url).searchParams.get("steps");
    if (steps === null) return worker.fetch(request, env, context);
    return Response.json(await env.COLLECTOR.getByName("alarmTasks").give(Number(steps)));
  },
};
