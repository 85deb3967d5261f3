import { invalidArgument } from "../errors.ts";

export interface Site {
  /** The name that visitors type, such as `www.example.com`. */
  host: string;
  bucket: string;
  /** A folder or one object. Defaults to the whole bucket. */
  prefix?: string;
  /** A public key that can read it. */
  accessKeyId: string;
  /** Where the host's CNAME points, as `client.info()` gives it. Without one there is no CNAME. */
  siteTarget?: string;
  /** Whether plain HTTP is redirected to HTTPS. */
  tls?: boolean;
}

export interface DnsRecord {
  name: string;
  type: "CNAME" | "TXT";
  value: string;
}

const TTL_SECONDS = 300;
const MAX_STRING_BYTES = 255;
/** Leaves room for a field's name and number. */
const PIECE_BYTES = 230;
const LABEL = "(?!-)[a-z0-9-]{1,63}(?<!-)";
const HOST = new RegExp(`^(?=.{1,249}$)(?=[^.]{1,59}(\\.|$))(?![\\d.]+$)${LABEL}(\\.${LABEL})*$`);
/** The server trims spaces and quotes around a field, so a value must not be split next to one. */
const KEPT = "[^\\s\"'“”„‘’\\\\\\u200b]";
const SAFE_BREAK = new RegExp(`(?<=${KEPT})(?=${KEPT})`, "u");
const NEEDLESS_SLASH = new RegExp(`(?<=${KEPT})(?<!/)/$`, "u");
const encoder = new TextEncoder();

/** A host's name as DNS holds it: lower case, in Punycode, without a trailing dot. */
export function siteHost(text: string): string {
  const bare = text.trim().replace(/^https?:\/\/([^/]*)\/?$/i, "$1");
  const isName = !/[/\\:@?#]/.test(bare) && URL.canParse(`http://${bare}`);
  const host = isName ? new URL(`http://${bare}`).hostname.replace(/\.$/, "") : "";
  if (HOST.test(host)) return host;
  throw invalidArgument(`"${text}" is not a host's name. Give one such as www.example.com, with no port or path.`);
}

/** A TXT string holds 255 bytes, so a longer value goes into numbered fields. */
function fieldStrings(name: string, value: string): string[] {
  if (encoder.encode(`${name}:${value}`).length <= MAX_STRING_BYTES) return [`${name}:${value}`];
  const pieces: string[] = [];
  let piece = "";
  for (const unit of value.split(SAFE_BREAK)) {
    if (encoder.encode(piece + unit).length > PIECE_BYTES) {
      pieces.push(piece);
      piece = "";
    }
    piece += unit;
  }
  return [...pieces, piece].map((text, index) => `${name}-${index + 1}:${text}`);
}

/** The DNS records that serve a shared folder as a site. */
export function siteRecords({ host, bucket, prefix, accessKeyId, siteTarget, tls }: Site): DnsRecord[] {
  const name = siteHost(host);
  const root = prefix ? `${bucket}/${prefix.replace(NEEDLESS_SLASH, "")}` : bucket;
  const strings = [...fieldStrings("storj-root", root), `storj-access:${accessKeyId}`];
  if (tls) strings.push("storj-tls:true");
  const records = strings.map((value): DnsRecord => ({ name: `txt-${name}`, type: "TXT", value }));
  return siteTarget ? [{ name, type: "CNAME", value: siteTarget.replace(/\.$/, "") }, ...records] : records;
}

function quoted(text: string): string {
  const characters = Array.from(encoder.encode(text), (byte) =>
    byte < 0x20 || byte > 0x7e
      ? `\\${String(byte).padStart(3, "0")}`
      : String.fromCharCode(byte).replace(/["\\]/, "\\$&"),
  );
  return `"${characters.join("")}"`;
}

/** Records as the lines of a zone file (RFC 1035, section 5.1). */
export function zoneText(records: readonly DnsRecord[]): string {
  const line = ({ name, type, value }: DnsRecord): string =>
    `${name}. ${TTL_SECONDS} IN ${type} ${type === "TXT" ? quoted(value) : `${value}.`}\n`;
  return records.map(line).join("");
}
