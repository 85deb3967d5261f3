import { Buffer } from "node:buffer";
import { createHmac, randomBytes } from "node:crypto";
import type { Config } from "../../../base/config.ts";
import { toServiceError } from "../../../base/errors.ts";
import { checkOutboundUrl } from "../../../base/http/outbound-url.ts";
import { LONGEST_BACKOFF_MS } from "../backoff.ts";
import { type Failure, type Message, noAnswer, outage, type Sent, type WebhookTarget } from "./target.ts";

/** Standard Webhooks advises 15 to 30 s. */
const TIMEOUT_MS = 15_000;
const SECRET_PREFIX = "whsec_";
const SECRET_BYTES = 32;

export function newSigningSecret(): string {
  return SECRET_PREFIX + Buffer.from(randomBytes(SECRET_BYTES)).toString("base64");
}

export function checkWebhookUrl(url: string, config: Config): URL {
  return checkOutboundUrl(url, config, "The webhook's URL");
}

/** As https://www.standardwebhooks.com specifies. */
function signatureHeaders({ secret, previous }: WebhookTarget, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const secrets = previous && Date.now() < previous.until ? [secret, previous.secret] : [secret];
  const signatures = secrets.map((each) => {
    const key = Buffer.from(each.slice(SECRET_PREFIX.length), "base64");
    return `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64")}`;
  });
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": signatures.join(" ") };
}

/** `Retry-After` holds seconds or a date. */
function retryAfterMs(headers: Headers): number | undefined {
  const value = headers.get("retry-after") ?? "";
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return ms > 0 ? Math.min(ms, LONGEST_BACKOFF_MS) : undefined;
}

function failureOf({ status, headers }: Response): Failure {
  if (status === 410) {
    return {
      ...outage("The webhook answered 410, so nothing more is sent to it until events are replayed."),
      gone: true,
    };
  }
  const error = `The webhook answered ${status}${status < 400 ? ", and redirects are not followed" : ""}.`;
  // A handler gives 500 for the one message that it cannot process. A status from 502 up usually comes from a proxy.
  return { error, outage: status === 429 || status >= 502, retryAfterMs: retryAfterMs(headers) };
}

/** The answer's body is never read, so a webhook cannot be used to look at what a server says. */
export async function postToWebhook(config: Config, target: WebhookTarget, message: Message): Sent {
  const { url } = target;
  try {
    checkWebhookUrl(url, config);
  } catch (error) {
    return outage(toServiceError(error).message);
  }
  const body = JSON.stringify(message.body);
  const signed = signatureHeaders(target, message.id, body);
  const headers = { "content-type": "application/json", "user-agent": "Selvedge", ...signed };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: "POST", headers, body, signal, redirect: "manual" }).catch(() => {});
  if (!response) return noAnswer("The webhook", signal, TIMEOUT_MS);
  await response.body?.cancel().catch(() => {});
  return response.ok ? undefined : failureOf(response);
}
