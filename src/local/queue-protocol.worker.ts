// The HTTP that workerd's Queue binding speaks to the service behind it (src/workerd/api/queue.c++ in workerd).

// Cloudflare's limits.
const MAX_MESSAGE_BYTES = 128_000;
const MAX_BATCH_BYTES = 288_000;
const MAX_BATCH_MESSAGES = 100;
const MAX_DELAY_SECONDS = 86_400;

export interface Sent {
  /** As a consumer's `queue` method takes it. The runtime alone can read the "v8" format. */
  content: { body: unknown } | { serializedBody: Uint8Array };
  delaySeconds: number;
}

interface Encoded {
  bytes: Uint8Array;
  format?: string | null;
  delaySeconds?: number;
}

interface Batch {
  messages: { body: string; contentType?: string; delaySecs?: number }[];
}

function decode({ bytes, format }: Encoded): Sent["content"] {
  if (format === "text") return { body: new TextDecoder().decode(bytes) };
  if (format === "json") return { body: JSON.parse(new TextDecoder().decode(bytes)) };
  return format === "bytes" ? { body: bytes.buffer } : { serializedBody: bytes };
}

async function encodedIn(request: Request): Promise<Encoded[]> {
  if (!request.url.endsWith("/batch"))
    return [{ bytes: await request.bytes(), format: request.headers.get("x-msg-fmt") }];
  return (await request.json<Batch>()).messages.map(({ body, contentType, delaySecs }) => ({
    bytes: Uint8Array.from(atob(body), (letter) => letter.charCodeAt(0)),
    format: contentType,
    delaySeconds: delaySecs,
  }));
}

function refusal(status: number, cause: string): Response {
  return new Response(null, {
    status,
    headers: { "cf-queues-error-code": String(status), "cf-queues-error-cause": cause },
  });
}

/** The messages of a `send` or a `sendBatch`, or the reply that refuses them. */
export async function readSend(request: Request): Promise<Sent[] | Response> {
  const messages = await encodedIn(request);
  const sizes = messages.map(({ bytes }) => bytes.length);
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (sizes.length > MAX_BATCH_MESSAGES || total > MAX_BATCH_BYTES || Math.max(...sizes) > MAX_MESSAGE_BYTES) {
    return refusal(413, "Payload Too Large: a message holds 128 KB, and a batch 100 messages or 256 KB");
  }
  const sharedDelay = Number(request.headers.get("x-msg-delay-secs"));
  const sent = messages.map((each) => ({ content: decode(each), delaySeconds: each.delaySeconds ?? sharedDelay }));
  const isAllowed = ({ delaySeconds }: Sent): boolean => delaySeconds >= 0 && delaySeconds <= MAX_DELAY_SECONDS;
  return sent.every(isAllowed) ? sent : refusal(400, "The delay must be from 0 to 86400 seconds");
}
