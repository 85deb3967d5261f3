import { sha256 } from "@noble/hashes/sha2.js";
import { createBase58check } from "@scure/base";

/** An auth service takes a body of 4 KiB. The shortest grant is far longer than a bucket's name or a key ID. */
const SHAPE = /^1[1-9A-HJ-NP-Za-km-z]{99,3999}$/;

const base58check = createBase58check(sha256);

export function looksLikeStorjGrant(text: string): boolean {
  return SHAPE.test(text);
}

/** Whether the grant's checksum holds, which it does not in a link that was cut or mistyped. */
export function isWholeStorjGrant(text: string): boolean {
  try {
    return base58check.decode(text)[0] === 0;
  } catch {
    return false;
  }
}
