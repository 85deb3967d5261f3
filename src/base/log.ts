import { AsyncLocalStorage } from "node:async_hooks";
import { redactText } from "./redact.ts";

const MAX_TEXT_LENGTH = 2000;
/** The path and query of a URL may be a secret, as a webhook's are, and so may its user name. */
const URL_IN_TEXT = /\b(https?:\/\/)(?:[^\s/@]*@)?([^\s/?#]*)\S*/gi;

const requestIds = new AsyncLocalStorage<string>();

function safe(text: string): string {
  // Redacted before the last cut, which could otherwise leave most of a key behind.
  return redactText(text.slice(0, 4 * MAX_TEXT_LENGTH).replace(URL_IN_TEXT, "$1$2")).slice(0, MAX_TEXT_LENGTH);
}

function write(level: "warn" | "error", message: string, cause: unknown): void {
  const error = cause instanceof Error ? cause : undefined;
  const code = error && "code" in error ? String(error.code) : undefined;
  const line = {
    level,
    message: safe(message),
    requestId: requestIds.getStore(),
    code,
    cause: cause === undefined ? undefined : safe(error?.message ?? String(cause)),
    // An error with a code is an expected one, and its message says enough.
    stack: level === "error" && code === undefined && error?.stack ? safe(error.stack) : undefined,
  };
  console[level](JSON.stringify(line));
}

/**
 * The operator's log: one line of JSON, with the request's id, and without keys, grants or the paths of URLs.
 *
 * @example log.warn("A KV read failed and counts as a miss", error);
 */
export const log = {
  warn: (message: string, cause?: unknown): void => write("warn", message, cause),
  error: (message: string, cause?: unknown): void => write("error", message, cause),
};

/** Runs `work` so that all that it logs, also after the reply, carries this request id. */
export function withRequestId<T>(id: string, work: () => T): T {
  return requestIds.run(id, work);
}
