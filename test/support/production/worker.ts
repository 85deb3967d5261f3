// Selvedge with its bindings wrapped: they keep production's limits, count their calls, and fail on request.
// test/support/probe.ts is the tests' side of it.
import { heldBytes } from "../../../src/base/memory-budget.ts";
import * as selvedge from "../../../src/worker.ts";
import {
  invocation,
  peak,
  rowsWritten,
  totals,
  traces,
  wrapDurableObject,
  wrapEdgeCache,
  wrapEnv,
} from "./bindings.ts";
import { faults } from "./faults.ts";
import { checkDelay, violations } from "./limits.ts";

export class Catalog extends wrapDurableObject(selvedge.Catalog) {}
export class Collector extends wrapDurableObject(selvedge.Collector) {}
export class Ledger extends wrapDurableObject(selvedge.Ledger) {}
export class Registry extends wrapDurableObject(selvedge.Registry) {}
export class UploadTracker extends wrapDurableObject(selvedge.UploadTracker) {}

wrapEdgeCache();

/** How much deferred work each trace still has. */
const pending = new Map<string, number>();

const PROBES = {
  inject(plan) {
    faults.plan = plan;
  },
  state: () => ({
    violations,
    struck: faults.struck,
    held: faults.held,
    peakCalls: peak.calls,
    totals,
    heldBytes: heldBytes(),
  }),
  async usage({ trace }) {
    while (pending.has(trace)) await scheduler.wait(5);
    const calls = traces.get(trace);
    return calls && { calls, rows: rowsWritten.get(calls) ?? 0 };
  },
  query: ({ binding, name, query, bound }, env) => env[binding].getByName(name).query(query, bound),
};

function watched(context: ExecutionContext, trace: string) {
  const count = (change: number) => {
    pending.set(trace, (pending.get(trace) ?? 0) + change);
    if (pending.get(trace) === 0) pending.delete(trace);
  };
  const waitUntil = context.waitUntil.bind(context);
  context.waitUntil = (work) => {
    count(1);
    waitUntil(work.finally(() => count(-1)));
  };
  return context;
}

function limitDelay(target, method: string) {
  const original = target[method].bind(target);
  target[method] = (options) => {
    checkDelay(options);
    original(options);
  };
}

/** Answers a probe, or else has `worker` answer the request. */
export async function answer(worker, request, env, context, network?) {
  const probe = request.headers.get("x-test-probe");
  if (probe) return Response.json((await PROBES[probe](await request.json(), env)) ?? null);
  const trace = request.headers.get("x-test-trace") ?? undefined;
  return invocation({ trace, network }, () =>
    worker.fetch(request, wrapEnv(env), trace ? watched(context, trace) : context),
  );
}

export default {
  fetch: (request, env, context) => answer(selvedge.default, request, env, context),
  queue(batch, env, context) {
    limitDelay(batch, "retryAll");
    for (const message of batch.messages) limitDelay(message, "retry");
    return invocation({}, () => selvedge.default.queue(batch, wrapEnv(env), context));
  },
  scheduled: (controller, env, context) =>
    invocation({}, () => selvedge.default.scheduled(controller, wrapEnv(env), context)),
};
