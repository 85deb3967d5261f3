import type { Env } from "../../../base/env.ts";
import { ServiceError } from "../../../base/errors.ts";
import { type Failure, type Message, noAnswer, outage, type QueueTarget, type Sent, TIMEOUT_MS } from "./target.ts";

/** Selvedge's own bindings never have such a name, so no destination can write to its queues. */
const BINDING = /^QUEUE_\w{1,58}$/;

function isQueue(value: unknown): value is Queue {
  return typeof value === "object" && value !== null && "sendBatch" in value;
}

function unbound(binding: string): string {
  return `The Worker has no queue bound as ${binding}. Add it under [[queues.producers]] in wrangler.toml.`;
}

export function checkQueueBinding(env: Env, binding: string): void {
  if (!BINDING.test(binding)) {
    throw new ServiceError(
      "InvalidArgument",
      `A destination's binding has a name like QUEUE_UPLOADS, not "${binding}".`,
    );
  }
  if (!isQueue(Reflect.get(env, binding))) throw new ServiceError("InvalidArgument", unbound(binding));
}

export async function sendToQueue(env: Env, { binding }: QueueTarget, messages: Message[]): Sent {
  const queue: unknown = Reflect.get(env, binding);
  if (!isQueue(queue)) return outage(unbound(binding));
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const late = new Promise<Failure>((resolve) => {
    signal.addEventListener("abort", () => resolve(noAnswer("The queue", signal)));
  });
  const sending = queue.sendBatch(messages.map(({ body }) => ({ body, contentType: "json" }))).then(
    () => undefined,
    (error: unknown) => outage(`The queue refused the message: ${error instanceof Error ? error.message : error}`),
  );
  return Promise.race([sending, late]);
}
