import { LRUCache } from "lru-cache";
import { entryLimit } from "../../base/cache/entry-limit.ts";

/** How long others wait for a fetch. It also ends the turn of a request that was cut off before it could. */
const TURN_MS = 2000;
const MAX_WAIT_MS = 10_000;
const POLL_MS = 10;
const MAX_TURNS = 1000;

/** Ends a turn. It may be called more than once. */
export type EndTurn = () => void;

// Requests cannot share a promise, so they collapse by watching plain marks.
const turns = new LRUCache<string, { until: number }>(entryLimit(MAX_TURNS));

/** Tells the isolate's other requests that this one is fetching `name`. */
function takeTurn(name: string): EndTurn {
  const turn = { until: Date.now() + TURN_MS };
  turns.set(name, turn);
  return () => {
    if (turns.peek(name) === turn) turns.delete(name);
  };
}

/** Starts the time of the turn at `name` afresh, for a fetch that is making progress. */
export function prolongTurn(name: string): void {
  const turn = turns.peek(name);
  if (turn) turn.until = Date.now() + TURN_MS;
}

function isTaken(name: string): boolean {
  return Date.now() < (turns.peek(name)?.until ?? 0);
}

/** Waits until the present turn at `name` is over, and not for any that follows it. */
async function turnOver(name: string): Promise<void> {
  const turn = turns.peek(name);
  const limit = Date.now() + MAX_WAIT_MS;
  while (turn && turns.peek(name) === turn && Date.now() < Math.min(turn.until, limit)) await scheduler.wait(POLL_MS);
}

/** Gives what `look` finds, perhaps after another request has fetched it, or else the turn to fetch it. */
export async function foundOrTurn<T>(
  name: string,
  look: () => Promise<T | undefined>,
): Promise<{ found: T } | { endTurn: EndTurn }> {
  const wasTaken = isTaken(name);
  let found = wasTaken ? undefined : await look();
  if (found === undefined && (wasTaken || isTaken(name))) {
    await turnOver(name);
    found = await look();
  }
  return found === undefined ? { endTurn: takeTurn(name) } : { found };
}
