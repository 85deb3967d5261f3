import { drive, type Prepared, quantile, type Sample } from "./load.ts";
import { checkRoom, evictFromMemory, flushDisk, serverCpuMs } from "./machine.ts";
import { gets, type Place, puts } from "./requests.ts";

export interface Contender {
  name: string;
  place: Place;
  objects: Map<string, Uint8Array>;
  /** Its data, to be taken out of the page cache before each turn of reading. */
  folder?: string;
  /** Its processes that do not descend from this one. */
  pids?: number[];
}

export interface Schedule {
  rounds: number;
  seconds: number;
  connections: number;
}

export interface Result {
  /** Requests a second. */
  median: number;
  least: number;
  most: number;
  p99Ms: number;
  /** The servers' CPU time for one request. */
  cpuMs: number;
}

type Method = "PUT" | "GET";
type Turn = Sample & { cpuMs: number };

const requestsOf = (method: Method, { place, objects }: Contender): Prepared[] =>
  (method === "PUT" ? puts : gets)(place, objects);

/** Puts, or gets and checks, each object once. */
export async function passOnce(method: Method, contender: Contender, connections: number): Promise<void> {
  checkRoom();
  await drive({ ...contender.place, requests: requestsOf(method, contender) }, connections, 0, 1);
}

function summary(turns: Turn[]): Result {
  const rates = turns.map(({ perSecond }) => perSecond);
  const latencies = turns.flatMap(({ latenciesMs }) => latenciesMs);
  const [median, least, most] = [0.5, 0, 1].map((share) => quantile(rates, share));
  const cpuMs = turns.reduce((sum, turn) => sum + turn.cpuMs, 0) / latencies.length;
  return { median, least, most, p99Ms: quantile(latencies, 0.99), cpuMs };
}

/**
 * Contenders take turns, and each round starts with another, so that drift in the machine falls on all alike.
 * The first round is shorter, and only warms up. A turn goes on with the object after the last one of the turn before.
 */
export async function takeTurns(
  method: Method,
  contenders: Contender[],
  schedule: Schedule,
): Promise<Map<string, Result>> {
  const players = contenders.map((each) => ({ ...each, requests: requestsOf(method, each), turns: [] as Turn[] }));
  for (let round = 0; round <= schedule.rounds; round++) {
    for (const index of players.keys()) {
      const { place, requests, folder, pids = [], turns } = players[(index + round) % players.length];
      checkRoom();
      flushDisk();
      if (folder && method === "GET") evictFromMemory(folder);
      const before = serverCpuMs(pids);
      const sample = await drive({ ...place, requests }, schedule.connections, schedule.seconds / (round > 0 ? 1 : 2));
      if (round > 0) turns.push({ ...sample, cpuMs: serverCpuMs(pids) - before });
      requests.push(...requests.splice(0, sample.latenciesMs.length % requests.length));
    }
  }
  return new Map(players.map(({ name, turns }) => [name, summary(turns)]));
}
