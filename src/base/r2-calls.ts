import type { Config } from "./config.ts";
import { StorageTimeout, withDeadline } from "./deadline.ts";
import { isThrottling, ServiceError } from "./errors.ts";
import { log } from "./log.ts";

const MAX_ATTEMPTS = 5;
const FIRST_PAUSE_MS = 40;
/** R2 ends a message with its code. 10001 and 10043 are its outages, and 10054 is a lost connection. */
const REFUSAL = /\(100(?!01|43|54)\d\d\)$/;

/** Counts the failures in a row of one R2 call, or of one read that is resumed. */
export class R2Retries {
  private failures = 0;

  /** Pauses before the next attempt, or throws `error` if there is to be none. */
  async after(error: unknown): Promise<void> {
    // A timeout counts for three failures, so that only one is retried.
    this.failures += error instanceof StorageTimeout ? 3 : 1;
    const isFinal = error instanceof ServiceError || isThrottling(error) || REFUSAL.test(String(error));
    if (isFinal || this.failures >= MAX_ATTEMPTS) throw error;
    log.warn("An R2 call failed and is retried", error);
    await scheduler.wait(FIRST_PAUSE_MS * 2 ** (this.failures - 1) * (0.5 + Math.random()));
  }

  reset(): void {
    this.failures = 0;
  }
}

/**
 * Makes an R2 call that is safe to repeat, up to five times, each under STORAGE_TIMEOUT_SECONDS.
 * R2 takes one write a second to a key, so a put is safe to repeat only under a new key.
 *
 * @example await callR2(config, () => env.PIECES.head(key));
 */
export async function callR2<T>({ STORAGE_TIMEOUT_SECONDS }: Config, call: () => Promise<T>): Promise<T> {
  for (const retries = new R2Retries(); ; ) {
    try {
      return await withDeadline(STORAGE_TIMEOUT_SECONDS, call());
    } catch (error) {
      await retries.after(error);
    }
  }
}
