import { type Answer, AUTHORITATIVE_ANSWER, type Packet, RECURSION_AVAILABLE, RECURSION_DESIRED } from "dns-packet";
import type { ZoneRecord } from "./parse.ts";

/** Short, so that an edit of the zone file shows at once. */
export const TTL_SECONDS = 1;
const MAX_CNAME_HOPS = 8;
const RCODE = { noError: 0, formatError: 1, serverFailure: 2, noSuchName: 3 };

// RFC 2308: the SOA record of an empty answer says how long it may be cached.
const SOA: Answer = {
  type: "SOA",
  name: ".",
  ttl: TTL_SECONDS,
  data: { mname: "localhost", rname: "localhost", minimum: TTL_SECONDS },
};

/** A name's own records, or else those of the nearest wildcard above it. */
function recordsAt(records: ZoneRecord[], name: string): ZoneRecord[] {
  const labels = name.toLowerCase().split(".");
  const wildcards = labels.map((_, index) => ["*", ...labels.slice(index + 1)].join("."));
  const owner = [labels.join("."), ...wildcards].find((each) => records.some((record) => record.name === each));
  return records.filter((record) => record.name === owner);
}

function resolve(records: ZoneRecord[], asked: string, type: string): { rcode: number; answers: Answer[] } {
  const answers: Answer[] = [];
  let name = asked;
  for (let hops = 0; hops <= MAX_CNAME_HOPS; hops++) {
    const found = recordsAt(records, name);
    const texts = type === "TXT" ? found.filter((record) => record.type === "TXT") : [];
    const alias = texts.length > 0 ? undefined : found.find((record) => record.type === "CNAME");
    for (const { strings } of texts) answers.push({ type: "TXT", name, ttl: TTL_SECONDS, data: strings });
    if (alias) answers.push({ type: "CNAME", name, ttl: TTL_SECONDS, data: alias.target });
    if (!alias || type === "CNAME") return { rcode: found.length > 0 ? RCODE.noError : RCODE.noSuchName, answers };
    name = alias.target;
  }
  return { rcode: RCODE.serverFailure, answers: [] };
}

/** What a recursive resolver would reply if `records` were all of DNS. Without records, it reports its own failure. */
export function answer({ id, questions = [] }: Packet, records: ZoneRecord[] | undefined): Packet {
  const [question] = questions;
  const { rcode, answers } =
    !question || questions.length > 1
      ? { rcode: RCODE.formatError, answers: [] }
      : records
        ? resolve(records, question.name, question.type)
        : { rcode: RCODE.serverFailure, answers: [] };
  const flags = AUTHORITATIVE_ANSWER | RECURSION_DESIRED | RECURSION_AVAILABLE | rcode;
  const isAnswered = answers.some(({ type }) => type === question?.type);
  return { type: "response", id, flags, questions, answers, authorities: isAnswered ? [] : [SOA] };
}
