import { domainToASCII } from "node:url";
import { BadLine } from "../../protocol/site-rules/lines.ts";
import { type Entry, splitEntries } from "./entries.ts";

/** Names are in lower case and Punycode, with no final dot. Other types only make their name exist. */
export type ZoneRecord =
  | { type: "TXT"; name: string; strings: Buffer[] }
  | { type: "CNAME"; name: string; target: string }
  | { type: "other"; name: string };

export interface Zone {
  records: ZoneRecord[];
  /** The lines that were left out. A reason never quotes a line, which may hold a key. */
  faults: { line: number; reason: string }[];
}

const MAX_STRING_BYTES = 255;
const MAX_TXT_BYTES = 16_384;
const MAX_NAME_LENGTH = 253;
const TTL = /^(\d+|(\d+[smhdw])+|auto)$/i;
const CLASS = /^in$/i;
const TYPE =
  /^(txt|cname|a|aaaa|alias|caa|cdnskey|cds|cert|dname|dnskey|ds|hinfo|https|loc|mx|naptr|ns|nsec3?|nsec3param|ptr|rp|rrsig|soa|spf|srv|sshfp|svcb|tlsa|uri|type\d+)$/i;
const NAME = /^(\*|[\w-]{1,63})(\.[\w-]{1,63})*$/;
const EXAMPLE = 'as in: txt-www.example.com. IN TXT "storj-root:bucket"';

interface Context {
  origin?: string;
  owner?: string;
}

function fullName(written: string, origin: string | undefined): string {
  if (written === "@") {
    if (origin === undefined) throw new BadLine('"@" needs a $ORIGIN line before it');
    return origin;
  }
  const bare = written.replace(/\.$/, "");
  const name = /^[ -~]*$/.test(bare) ? bare.toLowerCase() : domainToASCII(bare);
  // As in a DNS provider's form, a name that already ends in the origin is whole even without its final dot.
  const isWhole = origin === undefined || bare !== written || `.${name}`.endsWith(`.${origin}`);
  const whole = isWhole ? name : `${name}.${origin}`;
  if (NAME.test(whole) && whole.length <= MAX_NAME_LENGTH) return whole;
  throw new BadLine("a name is not a host name: use letters, digits, hyphens and dots, with no scheme or port");
}

function unescaped(word: string): Buffer {
  const pieces = [...word.matchAll(/\\(\d{3})|\\(.)|([^\\]+)/gu)].map(([, code, escaped, plain]) => {
    if (Number(code) > 255) throw new BadLine("an escape is above \\255");
    return code ? Buffer.of(Number(code)) : Buffer.from(escaped ?? plain ?? "");
  });
  return Buffer.concat(pieces);
}

/** A string that is too long for DNS is cut into several, as DNS providers do. */
function txtStrings(words: string[]): Buffer[] {
  const tooLong = new BadLine(`the text is longer than ${MAX_TXT_BYTES} bytes`);
  // An escape writes one byte as four characters at most.
  if (words.reduce((sum, { length }) => sum + length / 4 + 1, 0) > MAX_TXT_BYTES) throw tooLong;
  const strings = words.map(unescaped).flatMap((bytes) => {
    const length = Math.ceil(bytes.length / MAX_STRING_BYTES) || 1;
    return Array.from({ length }, (_, at) => bytes.subarray(at * MAX_STRING_BYTES, (at + 1) * MAX_STRING_BYTES));
  });
  if (strings.reduce((sum, { length }) => sum + length + 1, 0) <= MAX_TXT_BYTES) return strings;
  throw tooLong;
}

/** An indented line belongs to the name above it, unless it was merely pasted with its indentation. */
function omitsOwner({ indented, words: [first = "", second = ""] }: Entry): boolean {
  const startsWithType = TYPE.test(first) && ![TYPE, CLASS].some((pattern) => pattern.test(second));
  return indented && (TTL.test(first) || CLASS.test(first) || startsWithType);
}

function readRecord(entry: Entry, context: Context): ZoneRecord {
  const words = [...entry.words];
  if (!omitsOwner(entry)) {
    // The lines under a bad name must not be given to the previous name.
    context.owner = undefined;
    context.owner = fullName(words.shift() ?? "", context.origin);
  }
  const name = context.owner;
  if (name === undefined) throw new BadLine(`the record has no name, ${EXAMPLE}`);

  const typeAt = words.findIndex((word) => !TTL.test(word) && !CLASS.test(word));
  const [type = "", ...values] = typeAt < 0 ? [] : words.slice(typeAt);
  if (!TYPE.test(type)) throw new BadLine(`a record is a name, a type and a value, ${EXAMPLE}`);
  const [first] = values;
  if (first === undefined) throw new BadLine(`the ${type.toUpperCase()} record has no value`);
  if (/^txt$/i.test(type)) return { type: "TXT", name, strings: txtStrings(values) };
  if (!/^cname$/i.test(type)) return { type: "other", name };
  if (values.length > 1 && !values[1]?.startsWith("#")) throw new BadLine("a CNAME record has one target");
  return { type: "CNAME", name, target: fullName(first, context.origin) };
}

function applyDirective([directive = "", value = ""]: string[], context: Context): void {
  if (/^\$origin$/i.test(directive)) context.origin = value === "." ? undefined : fullName(value, undefined);
  else if (!/^\$ttl$/i.test(directive)) throw new BadLine("the only directives are $ORIGIN and $TTL");
  else if (!TTL.test(value)) throw new BadLine("$TTL takes a time, such as 300 or 1h");
}

/** Reads a zone file. TTLs are checked and dropped, because the local resolver's answers must not outlast an edit. */
export function parseZone(text: string): Zone {
  const zone: Zone = { records: [], faults: [] };
  const context: Context = {};
  for (const entry of splitEntries(text)) {
    try {
      if (entry.fault) throw new BadLine(entry.fault);
      if (entry.words.some((word) => word.includes("\uFFFD"))) throw new BadLine("it is not UTF-8");
      if (entry.words[0]?.startsWith("$")) applyDirective(entry.words, context);
      else zone.records.push(readRecord(entry, context));
    } catch (error) {
      if (!(error instanceof BadLine)) throw error;
      zone.faults.push({ line: entry.line, reason: error.reason });
    }
  }
  return zone;
}
