import { createHash } from "node:crypto";
import { importPKCS8, SignJWT } from "jose";
import { LRUCache } from "lru-cache";
import * as v from "valibot";
import { entryLimit } from "../../../base/cache/entry-limit.ts";
import type { Config } from "../../../base/config.ts";
import { ServiceError } from "../../../base/errors.ts";
import { chunksOf, collect } from "../../../base/http/body.ts";
import { seal, unseal } from "../../../base/sealing.ts";
import { type Failure, noAnswer, outage, type ServiceAccount } from "./target.ts";

const SCOPE = "https://www.googleapis.com/auth/pubsub";
const GRANT_TYPE = "urn:ietf:params:oauth:grant-type:jwt-bearer";
const ASSERTION_SECONDS = 3600;
const EXPIRY_MARGIN_SECONDS = 60;
const MAX_TOKENS = 1000;
const MAX_REPLY_BYTES = 64 * 1024;
const MAX_REASON_LENGTH = 300;

const granted = v.object({ access_token: v.pipe(v.string(), v.regex(/^[!-~]+$/)), expires_in: v.number() });
const apiError = v.object({ error: v.object({ message: v.string() }) });
const oauthError = v.object({ error: v.string(), error_description: v.optional(v.string()) });

const tokens = new LRUCache<string, { sealed: string; until: number }>(entryLimit(MAX_TOKENS));

function reasonIn(reply: unknown): string | undefined {
  if (v.is(apiError, reply)) return reply.error.message;
  return v.is(oauthError, reply) ? (reply.error_description ?? reply.error) : undefined;
}

/** Posts to one of Google's APIs. No failure there depends on the message, so each counts as an outage. */
export async function postToGoogle(
  who: string,
  url: string,
  init: { headers?: Record<string, string>; body: string | URLSearchParams; signal: AbortSignal },
): Promise<{ reply: unknown } | (Failure & { status?: number })> {
  try {
    const response = await fetch(url, { ...init, method: "POST", redirect: "manual" });
    const bytes = await collect(chunksOf(response.body, MAX_REPLY_BYTES), MAX_REPLY_BYTES, () => new RangeError());
    const json = v.safeParse(v.pipe(v.string(), v.parseJson()), new TextDecoder().decode(bytes));
    const reply = json.success ? json.output : undefined;
    if (response.ok) return { reply };
    const reason = reasonIn(reply)?.slice(0, MAX_REASON_LENGTH).replace(/\.$/, "");
    return { ...outage(`${who} answered ${response.status}${reason ? `: ${reason}` : ""}.`), status: response.status };
  } catch {
    return noAnswer(who, init.signal);
  }
}

export function importPrivateKey(pem: string): Promise<CryptoKey> {
  return importPKCS8(pem.trim(), "RS256").catch(() => {
    throw new ServiceError("InvalidArgument", "The service account's private key is not an RSA key in PKCS #8 PEM.");
  });
}

/** Anyone can claim an address, so tokens are cached by the private key too. */
function cacheKey({ clientEmail, privateKey }: ServiceAccount): string {
  return createHash("sha256")
    .update(JSON.stringify([clientEmail, privateKey]))
    .digest("hex");
}

export function forgetToken(account: ServiceAccount): void {
  tokens.delete(cacheKey(account));
}

/** An access token for Pub/Sub, by RFC 7523. An isolate keeps it, sealed, until a minute before it expires. */
export async function accessToken(
  config: Config,
  account: ServiceAccount,
  signal: AbortSignal,
): Promise<string | Failure> {
  const name = cacheKey(account);
  const purpose = `google token ${name}`;
  const cached = tokens.get(name);
  if (cached && Date.now() < cached.until) return unseal(config, purpose, cached.sealed);

  const iat = Math.floor(Date.now() / 1000);
  const claims = {
    iss: account.clientEmail,
    scope: SCOPE,
    aud: config.GOOGLE_TOKEN_URL,
    iat,
    exp: iat + ASSERTION_SECONDS,
  };
  const assertion = await new SignJWT(claims)
    .setProtectedHeader({ alg: "RS256", typ: "JWT" })
    .sign(await importPrivateKey(account.privateKey));
  const body = new URLSearchParams({ grant_type: GRANT_TYPE, assertion });
  const answer = await postToGoogle("Google's token service", config.GOOGLE_TOKEN_URL, { body, signal });
  if ("error" in answer) return outage(answer.error);
  if (!v.is(granted, answer.reply)) return outage("Google's token service answered without a token.");
  const { access_token: token, expires_in: seconds } = answer.reply;
  tokens.set(name, { sealed: seal(config, purpose, token), until: (iat + seconds - EXPIRY_MARGIN_SECONDS) * 1000 });
  return token;
}
