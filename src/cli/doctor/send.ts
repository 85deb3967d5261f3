import { type IncomingHttpHeaders, type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { XmlNode } from "../../client/http/xml.ts";

const TIMEOUT_MS = 120_000;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  /** As it arrived, not decompressed. */
  body: Buffer;
}

export interface Message {
  method?: string;
  headers?: Record<string, string>;
  body?: Buffer;
  signal?: AbortSignal;
}

/** Why a check failed. If it has no `cure`, the check's own is shown. */
export class CheckFailure extends Error {
  readonly cure: string | undefined;

  constructor(message: string, cure?: string) {
    super(message);
    this.cure = cure;
  }
}

const FIREWALL_CURE =
  "Turn off Bot Fight Mode for the zone. For this host, turn off Browser Integrity Check and Under Attack mode, and " +
  "leave it out of Access applications and of WAF rules that challenge or block. Security > Events names the rule.";

/** A reply that Cloudflare's security features gave in the Worker's place. */
function interception({ status, headers, body }: Reply): string | undefined {
  if (headers["cf-mitigated"] === "challenge") return "a browser challenge";
  if (headers.location?.includes("/cdn-cgi/access/")) return "a Cloudflare Access login";
  const text = body.toString("utf8", 0, 16_384);
  const code = /error code: (10\d\d)/.exec(text)?.[1];
  if (status === 403 && code) return `Cloudflare's error ${code}`;
  return status === 403 && text.includes("cf-error-details") ? "Cloudflare's block page" : undefined;
}

async function readReply(incoming: IncomingMessage): Promise<Reply> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new RangeError("the reply is larger than anything that was stored");
    chunks.push(chunk);
  }
  return { status: incoming.statusCode ?? 0, headers: incoming.headers, body: Buffer.concat(chunks) };
}

/** One request, without `fetch`, which would hide the very changes that the checks look for. */
export async function send(url: string, { method, headers, body, signal }: Message = {}): Promise<Reply> {
  const deadline = AbortSignal.timeout(TIMEOUT_MS);
  const options = {
    method,
    headers: { "user-agent": "selvedge-doctor", ...headers, ...(body && { "content-length": body.length }) },
    signal: signal ? AbortSignal.any([signal, deadline]) : deadline,
    agent: false,
  };
  const reply = await new Promise<Reply>((resolve, reject) => {
    const request = url.startsWith("https:") ? secureRequest : plainRequest;
    request(url, options, (incoming) => resolve(readReply(incoming)))
      .on("error", reject)
      .end(body);
  }).catch((error: Error) => {
    signal?.throwIfAborted();
    const cause = deadline.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : error.message || String(error);
    throw new CheckFailure(`The request to ${new URL(url).host} failed: ${cause}.`);
  });
  const interceptor = interception(reply);
  if (interceptor) throw new CheckFailure(`The request was answered with ${interceptor}.`, FIREWALL_CURE);
  return reply;
}

/** Gives `reply` if it has the status, and otherwise throws what the server said. */
export function expectStatus(reply: Reply, status = 200): Reply {
  if (reply.status === status) return reply;
  const text = reply.body.toString();
  const said = XmlNode.parse(text)?.text("Message") ?? /"message":"((?:\\.|[^"\\])*)"/.exec(text)?.[1];
  const plain = reply.headers["content-type"]?.startsWith("text/plain") ? text.trim() : undefined;
  const detail = (said ?? plain)?.slice(0, 400);
  throw new CheckFailure(`The status was ${reply.status}, not ${status}${detail ? `: ${detail}` : "."}`);
}
