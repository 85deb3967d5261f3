import { hasKind, type SelvedgeError } from "../errors.ts";
import { checkWhole } from "../whole-number.ts";

export interface RetryPolicy {
  /** The total number of attempts, including the first. */
  attempts: number;
  /** The longest first wait. It doubles with each try. */
  baseDelayMs: number;
  maxDelayMs: number;
}

const DEFAULT_RETRY: RetryPolicy = { attempts: 5, baseDelayMs: 200, maxDelayMs: 20_000 };

/** `setTimeout` fires at once if its delay is longer than this. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export function retryPolicy(given: Partial<RetryPolicy> = {}, defaults = DEFAULT_RETRY): RetryPolicy {
  return {
    attempts: checkWhole("retry.attempts", given.attempts ?? defaults.attempts, 1),
    baseDelayMs: checkWhole("retry.baseDelayMs", given.baseDelayMs ?? defaults.baseDelayMs, 0, MAX_TIMER_MS),
    maxDelayMs: checkWhole("retry.maxDelayMs", given.maxDelayMs ?? defaults.maxDelayMs, 0, MAX_TIMER_MS),
  };
}

/** A random wait after `failures` failures in a row, and no shorter than the server asked for. */
export function backoffMs(policy: RetryPolicy, failures: number, retryAfterSeconds = 0): number {
  const ceiling = Math.min(policy.maxDelayMs, policy.baseDelayMs * 2 ** (failures - 1));
  return Math.min(policy.maxDelayMs, retryAfterSeconds * 1000 + ceiling * (0.5 + Math.random() / 2));
}

export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const timer = setTimeout(() => {
      signal?.removeEventListener("abort", stop);
      resolve();
    }, ms);
    function stop(): void {
      clearTimeout(timer);
      reject(signal?.reason);
    }
    signal?.addEventListener("abort", stop, { once: true });
  });
}

export function isTransient(error: unknown): error is SelvedgeError {
  return hasKind(error, "unavailable") && error.code !== "Misconfigured";
}

/** Runs `attempt` until it succeeds, fails permanently or has used all the policy's attempts. */
export async function retrying<T>(
  policy: RetryPolicy,
  signal: AbortSignal | undefined,
  attempt: () => Promise<T>,
  mayRepeat: (error: SelvedgeError) => boolean = () => true,
): Promise<T> {
  for (let failures = 1; ; failures++) {
    signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (failures >= policy.attempts || !isTransient(error) || !mayRepeat(error)) throw error;
      await pause(backoffMs(policy, failures, error.retryAfterSeconds), signal);
    }
  }
}
