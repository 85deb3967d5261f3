// XXH64 with seed 0, from the xxHash specification. The runtime has no xxHash, and cannot compile WebAssembly.
import { Buffer } from "node:buffer";

export const PRIME_1 = 0x9e3779b185ebca87n;
export const PRIME_2 = 0xc2b2ae3d27d4eb4fn;
export const PRIME_3 = 0x165667b19e3779f9n;
export const PRIME_4 = 0x85ebca77c2b2ae63n;
export const PRIME_5 = 0x27d4eb2f165667c5n;
const STRIPE_BYTES = 32;

export function u64(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}

export function rotateLeft(value: bigint, bits: bigint): bigint {
  return u64(value << bits) | (value >> (64n - bits));
}

export function xorShift(value: bigint, bits: bigint): bigint {
  return value ^ (value >> bits);
}

export function avalanche64(hash: bigint): bigint {
  return xorShift(u64(xorShift(u64(xorShift(hash, 33n) * PRIME_2), 29n) * PRIME_3), 32n);
}

/** The canonical form of a hash: its 64-bit words, high first, each big-endian. */
export function digestOfWords(...words: bigint[]): Buffer {
  return Buffer.from(BigUint64Array.from(words).buffer).swap64();
}

/** A copy of the chunks that starts its own buffer, so that it can be viewed as words. */
export function alignedConcat(first: Uint8Array, second: Uint8Array): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

function round(accumulator: bigint, word: bigint): bigint {
  return u64(rotateLeft(u64(accumulator + word * PRIME_2), 31n) * PRIME_1);
}

/** `round` over whole stripes. V8 uses machine integers only where it sees each result cut to 64 bits, as here. */
function accumulate(lanes: BigUint64Array, words: BigUint64Array): void {
  for (let index = 0; index < words.length; index++) {
    const sum = BigInt.asUintN(
      64,
      (lanes[index & 3] ?? 0n) + BigInt.asUintN(64, (words[index] ?? 0n) * 0xc2b2ae3d27d4eb4fn),
    );
    const rotated = BigInt.asUintN(64, sum << 31n) | BigInt.asUintN(64, sum >> 33n);
    lanes[index & 3] = BigInt.asUintN(64, rotated * 0x9e3779b185ebca87n);
  }
}

export class Xxh64 {
  private readonly lanes = BigUint64Array.of(PRIME_1 + PRIME_2, PRIME_2, 0n, -PRIME_1);
  private pending: Uint8Array = new Uint8Array(0);
  private length = 0;

  update(chunk: Uint8Array): void {
    const bytes = alignedConcat(this.pending, chunk);
    const whole = bytes.length - (bytes.length % STRIPE_BYTES);
    accumulate(this.lanes, new BigUint64Array(bytes.buffer, 0, whole / 8));
    this.pending = bytes.slice(whole);
    this.length += chunk.length;
  }

  digest(): Buffer {
    let hash = u64((this.length < STRIPE_BYTES ? PRIME_5 : this.mergeLanes()) + BigInt(this.length));
    let rest = Buffer.from(this.pending);
    for (; rest.length >= 8; rest = rest.subarray(8)) {
      hash = u64(rotateLeft(hash ^ round(0n, rest.readBigUInt64LE()), 27n) * PRIME_1 + PRIME_4);
    }
    if (rest.length >= 4) {
      hash = u64(rotateLeft(hash ^ u64(BigInt(rest.readUInt32LE()) * PRIME_1), 23n) * PRIME_2 + PRIME_3);
      rest = rest.subarray(4);
    }
    for (const byte of rest) hash = u64(rotateLeft(hash ^ u64(BigInt(byte) * PRIME_5), 11n) * PRIME_1);
    return digestOfWords(avalanche64(hash));
  }

  private mergeLanes(): bigint {
    const [a = 0n, b = 0n, c = 0n, d = 0n] = this.lanes;
    const sum = u64(rotateLeft(a, 1n) + rotateLeft(b, 7n) + rotateLeft(c, 12n) + rotateLeft(d, 18n));
    return [a, b, c, d].reduce((hash, lane) => u64((hash ^ round(0n, lane)) * PRIME_1 + PRIME_4), sum);
  }
}
