import ipaddr from "ipaddr.js";
import { fingerprintOf } from "../../protocol/grants/key-id.ts";

const HIDDEN = "REDACTED";
const KEY_ID = /j[u-x][a-z2-7]{25}[aq]/gi;
const SECRET_KEY = /j[yz23][a-z2-7]{51}/gi;
/** Ours, and Storj's in base58. */
const GRANT = /sg\d+_[\w-]{40,}|\b1[1-9A-HJ-NP-Za-km-z]{200,}/g;
/** Escapes, however often repeated, of the characters that need none. */
const NEEDLESS_ESCAPE = /%(?:25)*(2d|3\d|4[1-9a-f]|5[0-9af]|6[1-9a-f]|7[0-9a])/gi;
const LINK_CREDENTIAL = /^(\/(?:s|raw)\/)(.*?)(?=\/|%2f|$)/i;

/** Any parameter but these may carry a token, so its value is not kept. */
const HARMLESS_PARAMETER =
  /^(prefix|delimiter|list-type|max-keys|marker|start-after|encoding-type|partNumber|versionId|x-id|download|download-kind|view|wrap|format|utm_[a-z]+)$/;
const PLAIN_NAME = /^[\w.-]{1,32}$/;

function holdsCredential(text: string): boolean {
  return [KEY_ID, SECRET_KEY, GRANT].some((shape) => text.search(shape) >= 0);
}

/** Puts its fingerprint in the place of each key ID and grant, and hides what looks like a secret key. */
export function redactText(text: string): string {
  const unescaped = text.replace(NEEDLESS_ESCAPE, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  if (!holdsCredential(unescaped)) return text;
  return unescaped.replace(GRANT, fingerprintOf).replace(SECRET_KEY, HIDDEN).replace(KEY_ID, fingerprintOf);
}

/** An object's key stays as it is, unless it holds a grant or the public key that the request used. */
export function redactKey(key: string, publicKeyId: string | undefined): string {
  return key
    .replace(GRANT, fingerprintOf)
    .replace(KEY_ID, (id) => (id.toLowerCase() === publicKeyId ? fingerprintOf(id) : id));
}

/** A link's credential goes even when it is mistyped, since it is then nearly the real one. */
export function redactLinkPath(path: string): string {
  return redactText(
    path.replace(LINK_CREDENTIAL, (_, route: string, credential: string) => {
      const shown = redactText(credential);
      return route + (/^[0-9a-f]{16}$/.test(shown) ? shown : HIDDEN);
    }),
  );
}

/** From the question mark on, or empty. */
export function redactQuery(search: string): string {
  if (search.length <= 1) return "";
  const parameters = search
    .slice(1)
    .split("&")
    .map((parameter) => {
      const [name = "", value] = parameter.split(/=(.*)/s);
      if (!PLAIN_NAME.test(name)) return HIDDEN;
      return !value || HARMLESS_PARAMETER.test(name) ? parameter : `${name}=${HIDDEN}`;
    });
  return `?${redactText(parameters.join("&"))}`;
}

/** Without its password, query and fragment, where other people's tokens travel. */
export function redactReferer(referer: string): string {
  const [, scheme = "", host = "", path = ""] = /^([\w+.-]+:\/\/)?(?:[^/?#]*@)?([^/?#]*)([^?#]*)/.exec(referer) ?? [];
  // Other sites have paths under /s/ and /raw/ too, with shorter names than a credential.
  const isLink = (LINK_CREDENTIAL.exec(path)?.[2]?.length ?? 0) >= 26;
  return scheme + redactText(host) + (isLink ? redactLinkPath(path) : redactText(path));
}

/** The first address of the client's /24, or of its /48 in IPv6. */
export function networkOf(address: string): string {
  const bytes = ipaddr.process(address).toByteArray();
  return ipaddr.fromByteArray(bytes.fill(0, bytes.length === 4 ? 3 : 6)).toString();
}
