import { SelvedgeError } from "../errors.ts";
import { checkWhole } from "../whole-number.ts";
import { failureOf, networkFailure } from "./failure.ts";
import { MAX_TIMER_MS, type RetryPolicy, retrying, retryPolicy } from "./retry.ts";

export type Bytes = Uint8Array<ArrayBuffer>;
export type Method = "GET" | "HEAD" | "PUT" | "POST" | "PATCH" | "DELETE";

export interface TransportOptions {
  /** Defaults to 5 tries, with waits that double from 200 ms. */
  retry?: Partial<RetryPolicy>;
  /** How long the server may stay silent before a try counts as failed. Defaults to 60,000. */
  timeoutMs?: number;
  /** Replaces the global `fetch`, for example with a service binding's. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface RequestOptions extends CallOptions {
  /** Defaults to GET. */
  method?: Method;
  /** Whether it may be sent again when the first reply was lost. By default, all but POST and PATCH may. */
  idempotent?: boolean;
  /** Replaces the client's `timeoutMs`, for a request that the server is slow to answer. */
  timeoutMs?: number;
}

export interface Outgoing extends RequestOptions {
  url: string;
  /** Called for each attempt, because a signature expires. */
  headers(): Promise<Headers>;
  body?: Bytes;
}

/** `fetch` reports no progress, so the timeout is extended by the time that a body takes at this rate. */
export const SLOWEST_BYTES_PER_MS = 16;

/** Sends requests, with time limits and retries, and turns each refusal into a `SelvedgeError`. */
export class Transport {
  readonly retry: RetryPolicy;
  readonly timeoutMs: number;
  readonly #fetch: NonNullable<TransportOptions["fetch"]>;

  constructor({ retry, timeoutMs = 60_000, fetch: send }: TransportOptions) {
    this.retry = retryPolicy(retry);
    this.timeoutMs = checkWhole("timeoutMs", timeoutMs, 1, MAX_TIMER_MS);
    this.#fetch = (url, init) => (send ?? fetch)(url, init);
  }

  /** `read` is part of each attempt, so a truncated reply is retried. */
  send<T>(request: Outgoing, read: (response: Response) => Promise<T>): Promise<T> {
    const idempotent = request.idempotent ?? (request.method !== "POST" && request.method !== "PATCH");
    const mayRepeat = (error: SelvedgeError): boolean => idempotent || error.code === "SlowDown";
    return retrying(this.retry, request.signal, () => this.#attempt(request, read), mayRepeat);
  }

  async #attempt<T>(request: Outgoing, read: (response: Response) => Promise<T>): Promise<T> {
    const { url, method = "GET", body, timeoutMs = this.timeoutMs } = request;
    const { host } = new URL(url);
    const headers = await request.headers();
    const deadline = new AbortController();
    const allowedMs = Math.min(MAX_TIMER_MS, timeoutMs + (body?.length ?? 0) / SLOWEST_BYTES_PER_MS);
    const timer = setTimeout(() => deadline.abort(), allowedMs);
    const signal = request.signal ? AbortSignal.any([request.signal, deadline.signal]) : deadline.signal;
    try {
      // Without no-store, Cloudflare's cache would turn HEAD into GET and drop Range, and a browser's would go stale.
      // It also adds "Cache-Control: no-cache", which a write would store with its object.
      const cache = method === "GET" || method === "HEAD" ? "no-store" : undefined;
      const init = { method, headers, body, signal, redirect: "manual", cache } as const;
      const response = await this.#fetch(url, init);
      if (!response.ok) throw failureOf(response, await response.text());
      return await read(response);
    } catch (error) {
      if (!deadline.signal.aborted) throw networkFailure(host, error);
      throw new SelvedgeError("Timeout", `${host} did not answer within ${Math.ceil(allowedMs / 1000)} s.`);
    } finally {
      clearTimeout(timer);
    }
  }
}
