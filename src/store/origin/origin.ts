import { createHash } from "node:crypto";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { checkConfiguredUrl } from "../../base/http/outbound-url.ts";
import { EMPTY_SHA256, sha256Hex } from "../../base/http/sigv4.ts";
import { HOPS_HEADER, type Platform } from "../../base/platform.ts";
import type { XmlElement } from "../../protocol/xml.ts";
import type { ObjectRef } from "../objects.ts";
import { originUrl, type Query } from "./addresses.ts";
import { errorOf, isDeclined, isTransient, originError, type Refusal } from "./failures.ts";
import { IdleTimeout } from "./idle-timeout.ts";
import { keysOf, type Mount, type OriginKeys } from "./mount.ts";
import { type HeaderFields, signedHeaders } from "./signing.ts";
import { discardBody, documentOf, type Reply, type Streamed, transfer } from "./transfer.ts";
import { textOf } from "./xml.ts";

export const MAX_ATTEMPTS = 3;
const FIRST_RETRY_MS = 100;
const MAX_HOPS = 4;
/** An origin may say nothing until it has copied or joined all the bytes. */
const SLOW_FACTOR = 10;
/** The status with which Cloudflare, between us and the origin, says that it has given up waiting. */
const CLOUDFLARE_TIMEOUT = 524;

export interface OriginRequest {
  method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Absent for the bucket itself. The key is without the mount's prefix. */
  ref?: ObjectRef;
  query?: Query;
  headers?: HeaderFields;
  body?: Uint8Array | Streamed;
  slow?: boolean;
}

export type Outcome = { reply: Reply; refusal?: undefined } | { refusal: Refusal };

export function pauseBeforeRetry(failures: number): Promise<void> {
  return scheduler.wait(FIRST_RETRY_MS * 2 ** (failures - 1) * (0.5 + Math.random()));
}

function isRead({ method }: OriginRequest): boolean {
  return method === "GET" || method === "HEAD";
}

/** A second try of a conditional write could fail on the first one's result. */
function canRetry(request: OriginRequest): boolean {
  const { body, headers = {} } = request;
  if (isRead(request)) return true;
  return (!body || body instanceof Uint8Array) && !headers["if-match"] && !headers["if-none-match"];
}

function digestHeaders(body: OriginRequest["body"]): HeaderFields {
  if (!body) return { "x-amz-content-sha256": EMPTY_SHA256 };
  if (!(body instanceof Uint8Array)) return {};
  return { "x-amz-content-sha256": sha256Hex(body), "content-md5": createHash("md5").update(body).digest("base64") };
}

function refusalIn(status: number, headers: Headers, root: XmlElement | undefined): Refusal {
  return {
    status,
    headers,
    code: textOf(root, "Code"),
    region: headers.get("x-amz-bucket-region") ?? textOf(root, "Region"),
  };
}

/** One bucket at another S3 service. Every request to it is built here, and none is a client's passed along. */
export class Origin {
  private keys: OriginKeys | undefined;

  constructor(
    readonly platform: Platform,
    readonly mount: Mount,
  ) {}

  /** Behind another mount, that one does the retrying, since each mount in a chain would multiply the attempts. */
  get maxAttempts(): number {
    return this.platform.hops ? 1 : MAX_ATTEMPTS;
  }

  /**
   * Gives the reply, or the refusal. A read is retried after a transient error or a broken connection. A write is
   * retried only after a refusal, since one that was not answered may still take effect, and overwrite a later one.
   */
  async attempt(request: OriginRequest): Promise<Outcome> {
    const attempts = canRetry(request) ? this.maxAttempts : 1;
    const mayRetryAfter = isRead(request) ? isTransient : isDeclined;
    for (let attempt = 1; ; attempt++) {
      try {
        const outcome = await this.once(request);
        if (attempt === attempts || !outcome.refusal || !mayRetryAfter(outcome.refusal)) return outcome;
      } catch (error) {
        if (attempt === attempts || !isRead(request) || !hasCode(error, "OriginError")) throw error;
      }
      await pauseBeforeRetry(attempt);
    }
  }

  /** What a caller is told of a refusal. */
  errorOf(refusal: Refusal, request: Pick<OriginRequest, "method" | "ref">): ServiceError {
    return errorOf(refusal, request.ref, !isRead(request));
  }

  async send(request: OriginRequest): Promise<Reply> {
    const outcome = await this.attempt(request);
    if (outcome.refusal) throw this.errorOf(outcome.refusal, request);
    return outcome.reply;
  }

  /** For a request whose reply says all in its headers. */
  async headers(request: OriginRequest): Promise<Headers> {
    const reply = await this.send(request);
    discardBody(reply);
    return reply.response.headers;
  }

  /** For a request that is answered by a document with this root. */
  async document(request: OriginRequest, name: string): Promise<{ root: XmlElement; headers: Headers }> {
    const { root, headers } = await this.readDocument(request);
    // A copy or a completion sends its 200 first, and may fail after that.
    if (root?.name === "Error") throw this.errorOf(refusalIn(500, headers, root), request);
    if (root?.name !== name) throw originError("sent a reply that is not S3's");
    return { root, headers };
  }

  /** A read whose body breaks off is sent again. */
  private async readDocument(request: OriginRequest): Promise<{ root?: XmlElement; headers: Headers }> {
    for (let attempt = 1; ; attempt++) {
      const reply = await this.send(request);
      try {
        return { root: await documentOf(reply), headers: reply.response.headers };
      } catch (error) {
        if (attempt === this.maxAttempts || !isRead(request) || !hasCode(error, "OriginError")) throw error;
      }
      await pauseBeforeRetry(attempt);
    }
  }

  private async once({ method, ref, query, headers, body, slow }: OriginRequest): Promise<Outcome> {
    const { config, hops = 0 } = this.platform;
    if (hops >= MAX_HOPS) throw originError(`is behind more than ${MAX_HOPS} mounts, which may form a loop`);
    if (!this.keys) {
      // ALLOW_LOOPBACK may have been turned off since the mount was made.
      checkConfiguredUrl(this.mount.endpoint, config, "The origin's endpoint");
      this.keys = keysOf(config, this.mount);
    }
    const url = originUrl(this.mount, ref?.key, { ...query, versionId: ref?.versionId });
    const fields = { "accept-encoding": "identity", [HOPS_HEADER]: `${hops + 1}`, ...digestHeaders(body), ...headers };
    const signed = await signedHeaders({ method, url, region: this.mount.region }, fields, this.keys);
    const timeout = new IdleTimeout(config.ORIGIN_TIMEOUT_SECONDS * (slow ? SLOW_FACTOR : 1));
    const reply = await transfer(url, { method, headers: signed, body }, timeout);
    const { ok, status, headers: answered } = reply.response;
    if (status === CLOUDFLARE_TIMEOUT) {
      discardBody(reply);
      throw new ServiceError("OriginTimeout", "The origin was silent for longer than Cloudflare waits, about 100 s.");
    }
    return ok ? { reply } : { refusal: refusalIn(status, answered, await documentOf(reply)) };
  }
}
