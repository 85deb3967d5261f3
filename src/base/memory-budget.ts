import { slowDown } from "./errors.ts";
import type { Platform } from "./platform.ts";

const MIB = 1024 * 1024;
/** Of an isolate's 128 MB. The rest is for the code, the caches and garbage. */
const BUDGET_BYTES = 40 * MIB;
/** So that one project's slow clients leave room for those of others. */
const OWNER_BYTES = 32 * MIB;
/** For the transfers that can do without memory, in all and of one project. The rest is kept for those that cannot. */
const OPTIONAL_BYTES = 24 * MIB;
const OWNER_OPTIONAL_BYTES = 16 * MIB;
/** Less than this is within what any request takes. */
export const UNCOUNTED_BYTES = 32 * 1024;

/** A request waits while the queue moves, up to the longer time. */
const STALLED_MS = 5000;
const MAX_WAIT_MS = 25_000;
const MAX_WAITING = 1000;
/** Requests cannot share a promise, so they poll: those at the head of the queue often, and the rest seldom. */
const POLL_MS = 4;
const MAX_POLL_MS = 400;
const HEAD_OF_QUEUE = 4;

/** The runtime can end a request without running its `finally`. Its timers end too, which is how that shows. */
const HEARTBEAT_MS = 5000;
const DEAD_MS = 3 * HEARTBEAT_MS;

interface Share {
  owner: string;
  bytes: number;
  aliveAt: number;
  isOptional?: true;
}

/** Gives a share back. It may be called more than once. */
export type Release = () => void;

const held = new Set<Share>();
/** In order of arrival. */
const waiting = new Set<Share>();
let releasedAt = 0;

/** The bytes that live transfers hold: all of them, or those that `counts`. */
export function heldBytes(counts = (_: Share): boolean => true): number {
  const deadBefore = Date.now() - DEAD_MS;
  let bytes = 0;
  for (const share of held) {
    if (share.aliveAt < deadBefore) held.delete(share);
    else if (counts(share)) bytes += share.bytes;
  }
  return bytes;
}

function fits({ owner, bytes }: Share): boolean {
  return heldBytes() + bytes <= BUDGET_BYTES && heldBytes((other) => other.owner === owner) + bytes <= OWNER_BYTES;
}

function take(platform: Platform, share: Share): Release {
  held.add(share);
  const heartbeat = setInterval(() => {
    share.aliveAt = Date.now();
    held.add(share);
  }, HEARTBEAT_MS);
  const { promise, resolve } = Promise.withResolvers<void>();
  // A request whose client has left then runs on until its transfer fails, and gives its share back at once.
  platform.defer(promise);
  return () => {
    if (held.delete(share)) releasedAt = Date.now();
    clearInterval(heartbeat);
    resolve();
  };
}

/** How many live requests of the same owner came earlier. */
function placeOf(share: Share): number {
  const deadBefore = Date.now() - STALLED_MS / 2;
  let place = 0;
  for (const other of waiting) {
    if (other === share) break;
    if (other.aliveAt < deadBefore) waiting.delete(other);
    else if (other.owner === share.owner) place++;
  }
  return place;
}

/** Takes a share of the isolate's one budget for transfers. If there is no room it waits, and then throws SlowDown. */
async function reserveMemory(platform: Platform, bytes: number): Promise<Release> {
  const began = Date.now();
  const share = { owner: platform.projectId ?? "", bytes: Math.min(bytes, OWNER_BYTES), aliveAt: began };
  try {
    for (
      let now = began;
      now < Math.min(began + MAX_WAIT_MS, Math.max(began, releasedAt) + STALLED_MS);
      now = Date.now()
    ) {
      share.aliveAt = now;
      const place = placeOf(share);
      if (place < HEAD_OF_QUEUE && fits(share)) return take(platform, share);
      if (place >= MAX_WAITING) break;
      waiting.add(share);
      await scheduler.wait(Math.min(MAX_POLL_MS, POLL_MS * (place + 1)));
    }
  } finally {
    waiting.delete(share);
  }
  throw slowDown("This server has too many transfers under way. Please try again.");
}

/** Runs `work` with a share of the budget. */
export async function withMemory<T>(platform: Platform, bytes: number, work: () => Promise<T>): Promise<T> {
  if (bytes <= UNCOUNTED_BYTES) return work();
  const release = await reserveMemory(platform, bytes);
  try {
    return await work();
  } finally {
    release();
  }
}

/** A share if there is room to spare now. It is for a download, which can go from socket to socket without one. */
export function spareMemory(platform: Platform, bytes: number): Release | undefined {
  if (bytes <= UNCOUNTED_BYTES) return () => {};
  const share: Share = { owner: platform.projectId ?? "", bytes, aliveAt: Date.now(), isOptional: true };
  const hasRoom =
    heldBytes() + bytes <= BUDGET_BYTES &&
    heldBytes(({ isOptional }) => isOptional === true) + bytes <= OPTIONAL_BYTES &&
    heldBytes(({ isOptional, owner }) => isOptional === true && owner === share.owner) + bytes <= OWNER_OPTIONAL_BYTES;
  return hasRoom ? take(platform, share) : undefined;
}

/**
 * About what an upload of this size holds at a time: all of a small one, and a few chunks of a large one.
 *
 * @param partBytes How much is gathered at a time when the size is unknown.
 */
export function uploadMemory(size: number | undefined, partBytes: number): number {
  return size === undefined ? 3 * partBytes : Math.min(2 * size, MIB);
}

/** Waits for a share, for a download that cannot do without one, and holds it until the chunks end. */
export async function withMemoryFor(
  platform: Platform,
  bytes: number,
  chunks: AsyncIterable<Uint8Array>,
): Promise<AsyncGenerator<Uint8Array>> {
  return releasing(chunks, bytes > UNCOUNTED_BYTES ? await reserveMemory(platform, bytes) : () => {});
}

/** The same chunks, after which the share is given back. */
async function* releasing(chunks: AsyncIterable<Uint8Array>, release: Release): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } finally {
    release();
  }
}
