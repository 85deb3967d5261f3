/** For Pub/Sub and queues. */
export const TIMEOUT_MS = 10_000;

export interface WebhookTarget {
  type: "webhook";
  url: string;
  secret: string;
  /** The secret before this one, which also signs until the time given. */
  previous?: { secret: string; until: number };
}

export interface ServiceAccount {
  clientEmail: string;
  /** PKCS #8, in PEM. */
  privateKey: string;
}

export interface PubSubTarget extends ServiceAccount {
  type: "pubsub";
  project: string;
  topic: string;
}

export interface QueueTarget {
  type: "queue";
  binding: string;
}

/** Where a destination's messages go, with the secrets that it takes. */
export type Target = WebhookTarget | PubSubTarget | QueueTarget;

export interface Message {
  id: string;
  body: object;
}

export interface Failure {
  /** Shown to the destination's owner. It holds no secret. */
  error: string;
  /** Whether any other message would have failed too. */
  outage: boolean;
  /** How long the destination has asked us to wait. */
  retryAfterMs?: number;
  /** Whether the destination has said that it wants no more messages. */
  gone?: boolean;
}

/** The result of one request: undefined if its messages were taken. */
export type Sent = Promise<Failure | undefined>;

export function outage(error: string): Failure {
  return { error, outage: true };
}

/** For a request that ended without an answer. `who` begins the sentence. */
export function noAnswer(who: string, deadline: AbortSignal, timeoutMs = TIMEOUT_MS): Failure {
  return outage(`${who} ${deadline.aborted ? `did not answer within ${timeoutMs / 1000} s` : "could not be reached"}.`);
}
