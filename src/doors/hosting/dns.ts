import { Buffer } from "node:buffer";
import { type Answer, decode, encode, RECURSION_DESIRED } from "dns-packet";
import { ServiceError } from "../../base/errors.ts";
import { chunksOf, collect } from "../../base/http/body.ts";

const MAX_MESSAGE_BYTES = 65_535;
const DNS_MESSAGE = "application/dns-message";
const RCODE_MASK = 0xf;
const NO_ERROR = 0;
const NO_SUCH_NAME = 3;
const NAME = /^(?=.{1,253}$)[\w-]{1,63}(\.[\w-]{1,63})*$/;

export interface DnsReply {
  /** With any CNAME records that lead to them. Empty if the name has none, or does not exist. */
  answers: Answer[];
  /** The lowest TTL. For an empty answer, the zone's negative-caching TTL (RFC 2308). */
  ttlSeconds: number | undefined;
}

export function isDnsName(name: string): boolean {
  return NAME.test(name);
}

function ttlsOf(record: Answer): number[] {
  if (record.type === "OPT") return [];
  return [record.ttl ?? 0, ...(record.type === "SOA" ? [record.data.minimum ?? 0] : [])];
}

function failure(cause: string): ServiceError {
  return new ServiceError("ResolverError", `This site's DNS records cannot be read just now: ${cause}.`);
}

async function exchange(resolver: string, query: Uint8Array, timeoutMs: number): Promise<Uint8Array> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const headers = { accept: DNS_MESSAGE, "content-type": DNS_MESSAGE };
    const response = await fetch(resolver, { method: "POST", headers, body: query, redirect: "manual", signal });
    if (response.status !== 200) {
      await response.body?.cancel();
      throw failure(`the resolver answered with status ${response.status}`);
    }
    const tooLong = (): Error => failure("the resolver's answer is too long");
    return await collect(chunksOf(response.body, MAX_MESSAGE_BYTES), MAX_MESSAGE_BYTES, tooLong);
  } catch (error) {
    if (error instanceof ServiceError) throw error;
    throw failure(signal.aborted ? "the resolver did not answer in time" : "the resolver cannot be reached");
  }
}

function decoded(message: Uint8Array): ReturnType<typeof decode> | undefined {
  try {
    return decode(Buffer.from(message));
  } catch {
    return undefined;
  }
}

/** Asks a resolver over HTTPS, in wire format (RFC 8484). Throws ResolverError unless the answer is definite. */
export async function askDns(
  resolver: string,
  question: { name: string; type: "TXT" | "A" | "AAAA" },
  timeoutMs: number,
): Promise<DnsReply> {
  const query = encode({ type: "query", id: 0, flags: RECURSION_DESIRED, questions: [question] });
  return readDnsReply(await exchange(resolver, query, timeoutMs), question.name);
}

/** Reads the reply to a question about `name`. Throws ResolverError unless the answer is definite. */
export function readDnsReply(message: Uint8Array, name: string): DnsReply {
  const reply = decoded(message);
  if (reply?.type !== "response" || reply.flag_tc || reply.questions?.[0]?.name.toLowerCase() !== name) {
    throw failure("the resolver's answer is malformed");
  }
  const code = (reply.flags ?? 0) & RCODE_MASK;
  if (code !== NO_ERROR && code !== NO_SUCH_NAME) throw failure(`the domain's name servers failed (DNS code ${code})`);
  const { answers = [], authorities = [] } = reply;
  const ttls = [...answers, ...authorities.filter(({ type }) => type === "SOA")].flatMap(ttlsOf);
  return { answers, ttlSeconds: ttls.length > 0 ? Math.min(...ttls) : undefined };
}

/** The strings of each TXT record. */
export function txtStrings({ answers }: DnsReply): Uint8Array[][] {
  return answers.flatMap((record) => (record.type === "TXT" ? [[record.data].flat().map((s) => Buffer.from(s))] : []));
}
