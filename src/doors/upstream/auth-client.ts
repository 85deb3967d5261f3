import * as v from "valibot";
import type { Config } from "../../base/config.ts";
import { ServiceError } from "../../base/errors.ts";
import { chunksOf, collect } from "../../base/http/body.ts";
import { checkConfiguredUrl } from "../../base/http/outbound-url.ts";
import type { OriginKeys } from "../../store/origin/mount.ts";
import { MAX_ATTEMPTS, pauseBeforeRetry } from "../../store/origin/origin.ts";

const MAX_WAIT_SECONDS = 10;
const MAX_REPLY_BYTES = 64 * 1024;

const key = v.pipe(v.string(), v.regex(/^[!-~]{1,512}$/));
const registration = v.object({ access_key_id: key, secret_key: key });
const record = v.object({ secret_key: key, public: v.boolean() });

interface Answer {
  status: number;
  text: string;
}

function failed(fault: string): ServiceError {
  return new ServiceError("OriginError", `The upstream auth service ${fault}.`);
}

function parse<T>(schema: v.GenericSchema<unknown, T>, { status, text }: Answer): T {
  if (status !== 200) throw failed(`failed with status ${status}`);
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  if (!parsed.success) throw failed("sent a reply that is not an auth service's");
  return parsed.output;
}

/** The two calls of Storj's auth service. Both are safe to repeat. */
export class AuthClient {
  private readonly base: string;

  constructor(
    private readonly config: Config,
    url: string,
    /** The visitor's IP address, by which the service limits its callers. */
    private readonly address: string,
  ) {
    this.base = `${checkConfiguredUrl(url, config, "UPSTREAM_AUTH_URL").href.replace(/\/+$/, "")}/v1/access`;
  }

  /** Undefined if the service refuses the grant. The key is private, so that it is no link should it ever be seen. */
  async register(grant: string): Promise<OriginKeys | undefined> {
    const body = JSON.stringify({ access_grant: grant, public: false });
    const answer = await this.ask(this.base, { method: "POST", headers: { "content-type": "application/json" }, body });
    if ([400, 413, 422].includes(answer.status)) return undefined;
    const keys = parse(registration, answer);
    return { accessKeyId: keys.access_key_id, secretAccessKey: keys.secret_key };
  }

  /** Undefined for an unknown key, and for a wrong token, which the service answers alike. */
  async resolve(keyId: string): Promise<(OriginKeys & { public: boolean }) | undefined> {
    const token = this.config.UPSTREAM_AUTH_TOKEN;
    const headers = new Headers(token ? { authorization: `Bearer ${token}` } : {});
    const answer = await this.ask(`${this.base}/${keyId}`, { headers, cache: "no-store" });
    if ([400, 401, 404].includes(answer.status)) return undefined;
    const found = parse(record, answer);
    return { accessKeyId: keyId, secretAccessKey: found.secret_key, public: found.public };
  }

  private async ask(url: string, init: RequestInit): Promise<Answer> {
    const seconds = Math.min(this.config.ORIGIN_TIMEOUT_SECONDS, MAX_WAIT_SECONDS);
    const signal = AbortSignal.timeout(seconds * 1000);
    const headers = new Headers(init.headers);
    // RFC 7239 wants an IPv6 address in brackets and quotes.
    headers.set("forwarded", `for=${this.address.includes(":") ? `"[${this.address}]"` : this.address}`);
    for (let attempt = 1; ; attempt++) {
      try {
        const response = await fetch(url, { ...init, headers, signal, redirect: "manual" });
        const bytes = await collect(chunksOf(response.body), MAX_REPLY_BYTES, () => new RangeError());
        const { status } = response;
        if (status < 500 || attempt === MAX_ATTEMPTS) return { status, text: new TextDecoder().decode(bytes) };
      } catch {
        // The runtime's error may quote the URL, which holds the key ID.
        if (signal.aborted)
          throw new ServiceError("OriginTimeout", `The upstream auth service did not answer for ${seconds} s.`);
        if (attempt === MAX_ATTEMPTS) throw failed("could not be reached");
      }
      await pauseBeforeRetry(attempt);
    }
  }
}
