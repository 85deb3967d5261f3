import type { Config } from "../../base/config.ts";

export const LONGEST_BACKOFF_MS = 3_600_000;

/** The wait after that many failed attempts. It doubles from EVENT_RETRY_SECONDS up to an hour. */
export function backoffMs({ EVENT_RETRY_SECONDS }: Pick<Config, "EVENT_RETRY_SECONDS">, attempts: number): number {
  return Math.min(EVENT_RETRY_SECONDS * 1000 * 2 ** (attempts - 1), LONGEST_BACKOFF_MS);
}
