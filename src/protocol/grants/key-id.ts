import { sha256 } from "@noble/hashes/sha2.js";
import { concatBytes, randomBytes } from "@noble/hashes/utils.js";
import { base32nopad, hex } from "@scure/base";

// Key IDs and secrets have the shape of Storj's: a version byte and random bytes, in lower-case base32.
const KEY_ID = /^j[u-x][a-z2-7]{25}[aq]$/i;
const FINGERPRINT = /^[0-9a-f]{16}$/;

function randomToken(version: number, length: number): string {
  return base32nopad.encode(concatBytes(Uint8Array.of(version), randomBytes(length))).toLowerCase();
}

export function newKeyId(): string {
  return randomToken(0x4d, 16);
}

export function newSecretKey(): string {
  return randomToken(0x4e, 32);
}

export function isKeyId(text: string): boolean {
  return KEY_ID.test(text);
}

/** What is stored in place of a key ID or a grant: 64 hex digits from which it cannot be recovered. */
export function credentialHash(keyIdOrGrant: string): string {
  const canonical = isKeyId(keyIdOrGrant) ? keyIdOrGrant.toLowerCase() : keyIdOrGrant;
  return hex.encode(sha256(new TextEncoder().encode(canonical)));
}

/** A stable name for a key ID or a grant that is safe to print, list and log. */
export function fingerprintOf(keyIdOrGrant: string): string {
  return credentialHash(keyIdOrGrant).slice(0, 16);
}

export function isFingerprint(text: string): boolean {
  return FINGERPRINT.test(text);
}
