import { fingerprintOf } from "../protocol/grants/key-id.ts";

export const HIDDEN = "REDACTED";
const KEY_ID = /j[u-x][a-z2-7]{25}[aq]/gi;
const SECRET_KEY = /j[yz23][a-z2-7]{51}/gi;
/** Ours, and Storj's in base58. */
const GRANT = /sg\d+_[\w-]{40,}|\b1[1-9A-HJ-NP-Za-km-z]{200,}/g;
/** Escapes, however often repeated, of the characters that need none. */
const NEEDLESS_ESCAPE = /%(?:25)*(2d|3\d|4[1-9a-f]|5[0-9af]|6[1-9a-f]|7[0-9a])/gi;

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
