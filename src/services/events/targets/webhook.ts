import { Buffer } from "node:buffer";
import { createHmac, randomBytes } from "node:crypto";
import type { Config } from "../../../base/config.ts";
import { toServiceError } from "../../../base/errors.ts";
import { checkOutboundUrl } from "../../../base/http/outbound-url.ts";
import { type Message, noAnswer, outage, type Sent, TIMEOUT_MS, type WebhookTarget } from "./target.ts";

const SECRET_PREFIX = "whsec_";
const SECRET_BYTES = 32;

export function newSigningSecret(): string {
  return SECRET_PREFIX + Buffer.from(randomBytes(SECRET_BYTES)).toString("base64");
}

export function checkWebhookUrl(url: string, config: Config): URL {
  return checkOutboundUrl(url, config, "The webhook's URL");
}

/** As https://www.standardwebhooks.com specifies. */
function signatureHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = Buffer.from(secret.slice(SECRET_PREFIX.length), "base64");
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
}

/** The answer's body is never read, so a webhook cannot be used to look at what a server says. */
export async function postToWebhook(config: Config, { url, secret }: WebhookTarget, message: Message): Sent {
  try {
    checkWebhookUrl(url, config);
  } catch (error) {
    return outage(toServiceError(error).message);
  }
  const body = JSON.stringify(message.body);
  const signed = signatureHeaders(secret, message.id, body);
  const headers = { "content-type": "application/json", "user-agent": "Selvedge", ...signed };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { method: "POST", headers, body, signal, redirect: "manual" }).catch(() => {});
  if (!response) return noAnswer("The webhook", signal);
  await response.body?.cancel().catch(() => {});
  if (response.ok) return undefined;
  const { status } = response;
  const error = `The webhook answered ${status}${status < 400 ? ", and redirects are not followed" : ""}.`;
  // A 500 is what a handler gives for the one message that it chokes on. From 502 up, a proxy is speaking.
  return { error, outage: status === 429 || status >= 502 };
}
