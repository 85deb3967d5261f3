// What one request meets in one data centre: which calls are far, and what the centre remembers of KV.

const KV_DEFAULT_TTL_SECONDS = 60;
/** The runtime's own steps between two calls, such as reading a body, end within this many turns of the event loop. */
const QUIET_TURNS = 4;

/** By centre and key: what KV last answered there, and until when it goes on giving that answer. */
const kvCopies = new Map<string, { value: unknown; until: number }>();

const MAX_NOTED = 500;
/** The latest names and texts that isolates have put in KV or the Cache API. */
export const cachedTexts: string[] = [];

async function noteCached([name, value]) {
  const isBytes = value instanceof Response && value.headers.get("content-type") !== "application/json";
  cachedTexts.push(`${name} ${isBytes ? "" : value instanceof Response ? await value.clone().text() : value}`);
  if (cachedTexts.length > MAX_NOTED) cachedTexts.shift();
}

export interface Conditions {
  centre: string;
  /** How far the request's clock is ahead of the real one. */
  aheadMs: number;
  /** How long a far call takes. */
  tripMs: number;
  /** Counts the far calls that run one after another, in `rounds`. */
  lockstep: boolean;
}

/** A reply whose body has arrived, so that reading it is no call of its own. */
async function arrived(result) {
  if (result instanceof Response) return result.body ? new Response(await result.arrayBuffer(), result) : result;
  if (!result?.body) return result;
  return { size: result.size, body: new Response(await result.arrayBuffer()).body };
}

export class Network {
  /** The names of the far calls of each round. */
  readonly rounds: string[][] = [];
  private held: { name: string; call: () => unknown; resolve: (outcome: Promise<unknown>) => void }[] = [];
  private nearCalls = 0;
  private isStepping = false;

  constructor(readonly conditions: Conditions) {}

  async call(name: string, args: unknown[], call: () => unknown) {
    if (name === "CACHE.put" || name === "EDGE.put") await noteCached(args);
    if (name === "CACHE.get") return this.kvGet(args, call);
    return /^(EDGE|DNS)\b/.test(name) ? this.near(call) : this.far(name, call);
  }

  /** A miss is remembered too, and no write or delete reaches the copy. */
  private async kvGet([key, options], call) {
    const name = `${this.conditions.centre} ${key}`;
    const copy = kvCopies.get(name);
    if (copy && Date.now() < copy.until) return copy.value;
    const value = await this.far("CACHE.get", call);
    kvCopies.set(name, { value, until: Date.now() + 1000 * (options?.cacheTtl ?? KV_DEFAULT_TTL_SECONDS) });
    return value;
  }

  private async near(call) {
    if (!this.conditions.lockstep) return call();
    this.nearCalls++;
    try {
      return await arrived(await call());
    } finally {
      this.nearCalls--;
    }
  }

  private async far(name: string, call) {
    const { lockstep, tripMs } = this.conditions;
    if (!lockstep) return tripMs > 0 ? scheduler.wait(tripMs).then(call) : call();
    const { promise, resolve } = Promise.withResolvers();
    this.held.push({ name, call, resolve });
    if (!this.isStepping) this.step();
    return promise;
  }

  /**
   * Far calls are held until the request can do nothing more, and are then answered together. So calls side by side
   * share a round however quick each is here, and one that needs another's answer cannot.
   */
  private async step() {
    this.isStepping = true;
    while (this.held.length > 0) {
      for (let quiet = 0; quiet < QUIET_TURNS; quiet = this.nearCalls > 0 ? 0 : quiet + 1) await scheduler.wait(1);
      const round = this.held.splice(0);
      this.rounds.push(round.map(({ name }) => name).sort());
      const outcomes = round.map(async ({ call }) => arrived(await call()));
      await Promise.allSettled(outcomes);
      for (const [index, { resolve }] of round.entries()) resolve(outcomes[index]);
    }
    this.isStepping = false;
  }
}
