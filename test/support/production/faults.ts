/** Fails or holds up the calls whose name, such as `PIECES.put` or `CATALOG.writes.put`, matches. */
export interface FaultRule {
  /** A regular expression. */
  match: string;
  /** Whether the call has taken effect when the fault strikes. The default is before. */
  when?: "before" | "after";
  /** `hold` waits until the rules are replaced, and `drop` reports success for a call that was never made.
   * `break` and `stall` let half of an R2 body through, and then fail it or send no more. */
  fault?: "error" | "retryable" | "overloaded" | "throttled" | "hold" | "drop" | "break" | "stall";
  /** How many matching calls pass first. */
  skip?: number;
  times?: number;
  /** Strikes this share of the matching calls, the same ones in each run. */
  rate?: number;
}

export interface FaultPlan {
  rules?: FaultRule[];
  /** Fails this share of all calls, half of them after they took effect, and delays or shortens some others. */
  chaos?: { seed: number; rate: number };
  /** A lower limit of calls an invocation. */
  maxCalls?: number;
}

export interface Fault extends Pick<FaultRule, "when"> {
  fault: FaultRule["fault"] | "delay" | "short";
  ms?: number;
}

const ERRORS = {
  error: () => new Error("Injected: an internal error."),
  retryable: () => Object.assign(new Error("Injected: Network connection lost."), { retryable: true }),
  overloaded: () => Object.assign(new Error("Injected: Durable Object is overloaded."), { overloaded: true }),
  throttled: () => new Error("Injected: Reduce your concurrent request rate for the same object. (10058)"),
};
const KINDS = ["error", "retryable", "retryable", "overloaded"] as const;

export const faults = {
  plan: {} as FaultPlan,
  /** How many faults have struck, by binding and moment. */
  struck: {} as Record<string, number>,
  /** How many calls are being held. */
  held: 0,
};

let draws = 0;

/** A number in [0, 1) that depends on `text` alone. */
function chance(text: string) {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

/** `place` names the request and the call's turn in it, so a replay strikes the same calls however they interleave. */
export function faultFor(name: string, place: string): Fault | undefined {
  const { rules = [], chaos } = faults.plan;
  for (const rule of rules) {
    if (rule.times === 0 || !new RegExp(rule.match).test(name)) continue;
    if (rule.skip) {
      rule.skip--;
      continue;
    }
    if (rule.rate && chance(`${rule.fault} ${draws++}`) >= rule.rate) continue;
    if (rule.times) rule.times--;
    return { when: rule.when ?? "before", fault: rule.fault ?? "error" };
  }
  if (!chaos) return undefined;
  const roll = (what: string) => chance(`${chaos.seed} ${place} ${name} ${what}`);
  const when = roll("when") < 0.5 ? "before" : "after";
  if (roll("fail") < chaos.rate) return { when, fault: KINDS[Math.floor(roll("kind") * KINDS.length)] };
  if (roll("delay") < 2 * chaos.rate) return { when, fault: "delay", ms: Math.ceil(roll("ms") * 40) };
  return name === "PIECES.list" && roll("short") < 0.3 ? { fault: "short" } : undefined;
}

export async function strike(name: string, { when, fault, ms }: Fault) {
  if (fault === "delay") return scheduler.wait(ms);
  const tally = `${name.split(".")[0]} ${when}`;
  faults.struck[tally] = (faults.struck[tally] ?? 0) + 1;
  if (fault === "drop" || fault === "break" || fault === "stall") return;
  if (fault !== "hold") throw ERRORS[fault]();
  faults.held++;
  // A promise cannot be shared between requests.
  for (const { plan } = faults; faults.plan === plan; ) await scheduler.wait(10);
  faults.held--;
}

/** An R2 object whose body ends badly half way. */
export function withBrokenBody(object: R2ObjectBody, fault: "break" | "stall") {
  const length = object.range?.length ?? object.size;
  const { readable, writable } = new FixedLengthStream(length);
  const writer = writable.getWriter();
  const send = async () => {
    await writer.write((await object.bytes()).subarray(0, length >> 1));
    if (fault === "break") await writer.abort(new Error("Injected: Network connection lost."));
  };
  send().catch(() => {});
  return { size: object.size, body: readable };
}
