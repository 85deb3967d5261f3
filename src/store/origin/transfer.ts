import { hasCode } from "../../base/errors.ts";
import { collect } from "../../base/http/body.ts";
import type { XmlElement } from "../../protocol/xml.ts";
import { originError } from "./failures.ts";
import type { IdleTimeout } from "./idle-timeout.ts";
import { rootOf } from "./xml.ts";

/** Room for a listing of 1,000 of the longest keys, percent-encoded. */
const MAX_XML_BYTES = 4 * 1024 * 1024;

/** Bytes that can be sent only once. */
export interface Streamed {
  chunks: AsyncIterable<Uint8Array>;
  size: number;
}

/** An origin's reply with its body unread, and what times the reading. */
export interface Reply {
  response: Response;
  timeout: IdleTimeout;
}

/** A redirect would take the signature elsewhere, and a stored gzip must stay one. */
const AS_SENT = { redirect: "manual", encodeResponseBody: "manual" } as const;

/** If `chunks` throws, the connection is cut short of its Content-Length, and no origin stores such a body. */
async function stream(
  url: string,
  init: RequestInit,
  { chunks, size }: Streamed,
  timeout: IdleTimeout,
): Promise<Response> {
  const { readable, writable } = new FixedLengthStream(size);
  const writer = writable.getWriter();
  const answered = fetch(url, { ...init, body: readable });
  answered.catch(() => {});
  const unlessAnswered = (step: Promise<void>): Promise<unknown> =>
    timeout.wait(Promise.race([answered, step.catch(() => answered)]));
  try {
    let sent = 0;
    for await (const chunk of chunks) {
      sent += chunk.length;
      const early = await unlessAnswered(writer.write(chunk));
      if (!(early instanceof Response)) continue;
      if (early.ok && sent < size) throw originError("answered before it had the whole upload");
      writer.abort().catch(() => {});
      return early;
    }
    await unlessAnswered(writer.close());
    return await timeout.wait(answered);
  } catch (error) {
    timeout.abort();
    writer.abort(error).catch(() => {});
    throw error;
  }
}

/** Sends one request, once. */
export async function transfer(
  url: string,
  { method, headers, body }: { method: string; headers: Headers; body?: Uint8Array | Streamed },
  timeout: IdleTimeout,
): Promise<Reply> {
  // Cloudflare's cache would turn HEAD into GET, and drop Range and If-*. On a write, "no-store" would add a
  // Cache-Control header, which the origin would store with the object.
  const cache = method === "GET" || method === "HEAD" ? ("no-store" as const) : undefined;
  const init = { ...AS_SENT, cache, method, headers, signal: timeout.signal };
  const whole = body === undefined || body instanceof Uint8Array;
  const response = await (whole ? timeout.wait(fetch(url, { ...init, body })) : stream(url, init, body, timeout));
  return { response, timeout };
}

export function discardBody({ response }: Reply): void {
  if (!response.body?.locked) response.body?.cancel().catch(() => {});
}

/** The reply's document, or undefined if it has none, or is too large to be one of S3's. */
export async function documentOf({ response, timeout }: Reply): Promise<XmlElement | undefined> {
  if (!response.body) return undefined;
  try {
    return rootOf(await collect(timeout.watch(response.body), MAX_XML_BYTES, () => new RangeError()));
  } catch (error) {
    if (response.ok && hasCode(error, "OriginError", "OriginTimeout")) throw error;
    return undefined;
  }
}
