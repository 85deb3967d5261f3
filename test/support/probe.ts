import { randomUUID } from "node:crypto";
import type { FaultPlan } from "./production/faults.ts";

/** The Worker behind bindings that enforce production's limits, count their calls, and fail on request. */
export const PRODUCTION_ENTRY = "test/support/production/worker.ts";

type Send = (headers: Record<string, string>) => Promise<unknown>;

export interface ProbeState {
  /** Each call that was refused because production would refuse it. */
  violations: string[];
  /** Injected faults, as in `{ "PIECES after": 2 }`. */
  struck: Record<string, number>;
  /** Calls that a `hold` rule is holding now. */
  held: number;
  /** The memory that transfers have reserved. */
  heldBytes: number;
  /** The most calls that one invocation has made. */
  peakCalls: number;
  /** The calls that succeeded, by name. */
  totals: Record<string, { count: number; ms: number }>;
}

/**
 * Inspects a server that runs PRODUCTION_ENTRY.
 *
 * @example await probe(server).inject({ rules: [{ match: "CATALOG.writes.put", when: "after", times: 1 }] });
 */
export function probe({ endpoint }: { endpoint: string }) {
  async function ask(name: string, body: object = {}) {
    const init = { method: "POST", headers: { "x-test-probe": name }, body: JSON.stringify(body) };
    const response = await fetch(endpoint, init);
    if (!response.ok) throw new Error(`The probe ${name} failed: ${await response.text()}`);
    return response.json();
  }

  /** The calls and row writes of the requests that carry the given headers, also after the reply and in Durable Objects. */
  async function usage(send: Send): Promise<{ calls: string[]; rows: number }> {
    const trace = randomUUID();
    await send({ "x-test-trace": trace });
    const used = await ask("usage", { trace });
    if (!used) throw new Error("No request carried the trace header.");
    return used;
  }

  return {
    /** Replaces the plan, and releases the calls that the previous plan was holding. */
    inject: (plan: FaultPlan = {}): Promise<void> => ask("inject", plan),
    state: (): Promise<ProbeState> => ask("state"),

    usage,
    calls: async (send: Send): Promise<string[]> => (await usage(send)).calls,

    /** Runs SQL inside a Durable Object. A Catalog's name is its bucket's id. */
    query: (binding: string, name: string, query: string, ...bound: (string | number | null)[]) =>
      ask("query", { binding, name, query, bound }),

    async bucketId(bucket: string): Promise<string> {
      const query = "SELECT id FROM buckets WHERE name = ? AND deleted_at IS NULL";
      return (await this.query("REGISTRY", "registry", query, bucket))[0].id;
    },
  };
}
