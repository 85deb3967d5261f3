// A second Worker, for the local server only. Miniflare's queues are in memory, so the Queue bindings lead here instead.
// It keeps each message on disk before the send returns, and delivers it with the batch sizes and retries of wrangler.toml.
import { DurableObject } from "cloudflare:workers";
import { readSend, type Sent } from "./queue-protocol.worker.ts";

interface QueuedMessage {
  id: string;
  timestamp: Date;
  body?: unknown;
  serializedBody?: Uint8Array;
  attempts: number;
}

interface BatchResult {
  outcome: string;
  ackAll: boolean;
  explicitAcks: string[];
  retryBatch: { retry: boolean; delaySeconds?: number };
  retryMessages: { msgId: string; delaySeconds?: number }[];
}

interface Consumer {
  maxBatchSize?: number;
  maxBatchTimeout?: number;
  maxRetries?: number;
  retryDelay?: number;
}

interface BrokerEnv {
  BACKLOG: DurableObjectNamespace<Backlog>;
  CONSUMERS: Record<string, Consumer>;
  WORKER: { queue(name: string, messages: QueuedMessage[]): Promise<BatchResult> };
}

const DEFAULTS = { maxBatchSize: 10, maxBatchTimeout: 5, maxRetries: 3, retryDelay: 0 };
const CRASHED: BatchResult = {
  outcome: "exception",
  ackAll: false,
  explicitAcks: [],
  retryBatch: { retry: true },
  retryMessages: [],
};

// Format 1: each message is kept under "1/{due}/{arrival}/{id}", so that keys sort in the order of delivery.
const PREFIX = "1/";
const DIGITS = 15;
const sortable = (count: number): string => String(count).padStart(DIGITS, "0");
const dueOf = (key: string): number => Number(key.slice(PREFIX.length, PREFIX.length + DIGITS));

/** Seconds until a message is delivered again, or `undefined` if it needs no more deliveries. */
function retryAfter({ id }: QueuedMessage, result: BatchResult, fallback: number): number | undefined {
  const own = result.retryMessages.find(({ msgId }) => msgId === id);
  if (own) return own.delaySeconds ?? fallback;
  if (result.ackAll || result.explicitAcks.includes(id)) return undefined;
  return result.retryBatch.retry || result.outcome !== "ok" ? (result.retryBatch.delaySeconds ?? fallback) : undefined;
}

/** The undelivered messages of one queue. */
export class Backlog extends DurableObject<BrokerEnv> {
  #arrivals = 0;

  async add(queue: string, sent: Sent[]): Promise<void> {
    const { storage } = this.ctx;
    storage.kv.put("queue", queue);
    for (const { content, delaySeconds } of sent) {
      this.#store(
        { id: crypto.randomUUID().replaceAll("-", ""), timestamp: new Date(), attempts: 1, ...content },
        delaySeconds,
      );
    }
    const { maxBatchSize, maxBatchTimeout } = this.#consumer(queue);
    const time = Date.now() + (this.#due(maxBatchSize).length < maxBatchSize ? maxBatchTimeout * 1000 : 0);
    await this.#setAlarmBy(time);
  }

  override async alarm(): Promise<void> {
    const { storage } = this.ctx;
    const queue = storage.kv.get<string>("queue") ?? "";
    const { maxBatchSize, maxRetries, retryDelay } = this.#consumer(queue);
    const batch = this.#due(maxBatchSize);
    const messages = batch.map(([, message]) => message);
    const result = batch.length > 0 ? await this.env.WORKER.queue(queue, messages).catch(() => CRASHED) : CRASHED;
    for (const [key, message] of batch) {
      storage.kv.delete(key);
      const delay = retryAfter(message, result, retryDelay);
      if (delay === undefined) continue;
      if (message.attempts <= maxRetries) this.#store({ ...message, attempts: message.attempts + 1 }, delay);
      else console.warn(`The queue ${queue} dropped a message after ${message.attempts} attempts.`);
    }
    const [next] = storage.kv.list({ prefix: PREFIX, limit: 1 });
    if (next) await this.#setAlarmBy(dueOf(next[0]));
  }

  async #setAlarmBy(time: number): Promise<void> {
    const pending = (await this.ctx.storage.getAlarm()) ?? Number.POSITIVE_INFINITY;
    // workerd drops an alarm that is set to the same millisecond as the running one.
    if (time < pending) await this.ctx.storage.setAlarm(Math.max(time, Date.now() + 1));
  }

  #consumer(queue: string): Required<Consumer> {
    return { ...DEFAULTS, ...this.env.CONSUMERS[queue] };
  }

  #store(message: QueuedMessage, delaySeconds: number): void {
    const due = Date.now() + delaySeconds * 1000;
    this.ctx.storage.kv.put(`${PREFIX}${sortable(due)}/${sortable(this.#arrivals++)}/${message.id}`, message);
  }

  #due(limit: number): [string, QueuedMessage][] {
    return [
      ...this.ctx.storage.kv.list<QueuedMessage>({ start: PREFIX, end: PREFIX + sortable(Date.now() + 1), limit }),
    ];
  }
}

export default {
  async fetch(request, env, { props: { queue } }): Promise<Response> {
    const sent = await readSend(request);
    if (sent instanceof Response) return sent;
    // A queue that wrangler.toml gives no consumer would only grow, so its messages are dropped.
    if (env.CONSUMERS[queue]) await env.BACKLOG.getByName(queue).add(queue, sent);
    return Response.json({ metadata: { metrics: { backlogCount: 0, backlogBytes: 0, oldestMessageTimestamp: 0 } } });
  },
} satisfies ExportedHandler<BrokerEnv, unknown, unknown, { queue: string }>;
