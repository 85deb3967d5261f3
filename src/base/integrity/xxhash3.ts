// XXH3 in 64 and 128 bits, with seed 0 and the default secret, from the xxHash specification.
import { Buffer } from "node:buffer";
import {
  alignedConcat,
  avalanche64,
  digestOfWords,
  PRIME_1,
  PRIME_2,
  PRIME_3,
  PRIME_4,
  PRIME_5,
  rotateLeft,
  u64,
  xorShift,
} from "./xxhash64.ts";

const PRIME32_1 = 0x9e3779b1n;
const PRIME32_2 = 0x85ebca77n;
const PRIME32_3 = 0xc2b2ae3dn;
const MIX_1 = 0x165667919e3779f9n;
const MIX_2 = 0x9fb21c651e98df25n;
const SECRET = Buffer.from(
  "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671fcb79e64eccc0e578825ad07dccff7221" +
    "b8084674f743248ee03590e6813a264c3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8" +
    "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364eac5ac8334d3ebc3c581a0fffa1363eb" +
    "170ddd51b7f0da49d316552629d4689e2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e",
  "hex",
);
const STRIPE_BYTES = 64;
const STRIPES_A_BLOCK = 16;
/** Up to this length an input is hashed whole, by formulas that depend on its length. */
const MAX_SHORT_BYTES = 240;

type Words = [high: bigint, low: bigint];

const secret = (at: number): bigint => SECRET.readBigUInt64LE(at);
const secret32 = (at: number): bigint => BigInt(SECRET.readUInt32LE(at));
const secretPair = (at: number): bigint => secret(at) ^ secret(at + 8);
const swap64 = (word: bigint): bigint => digestOfWords(word).readBigUInt64LE();
const avalanche = (hash: bigint): bigint => xorShift(u64(xorShift(u64(hash), 37n) * MIX_1), 32n);
const fold = (product: bigint): bigint => u64(product) ^ (product >> 64n);

function mix16(input: Buffer, at: number, secretAt: number): bigint {
  return fold((input.readBigUInt64LE(at) ^ secret(secretAt)) * (input.readBigUInt64LE(at + 8) ^ secret(secretAt + 8)));
}

/** An input of 1 to 3 bytes as four: its last byte, its length, its first byte and its middle one. */
function packTiny(input: Buffer): Buffer {
  const { length } = input;
  return Buffer.of(input.readUInt8(length - 1), length, input.readUInt8(0), input.readUInt8(length >> 1));
}

function short64(input: Buffer): bigint {
  const { length } = input;
  const size = BigInt(length);
  if (length === 0) return avalanche64(secretPair(56));
  if (length <= 3) return avalanche64(BigInt(packTiny(input).readUInt32LE()) ^ secret32(0) ^ secret32(4));
  if (length <= 8) {
    const keyed = ((BigInt(input.readUInt32LE()) << 32n) + BigInt(input.readUInt32LE(length - 4))) ^ secretPair(8);
    const hash = u64((keyed ^ rotateLeft(keyed, 49n) ^ rotateLeft(keyed, 24n)) * MIX_2);
    return xorShift(u64((hash ^ ((hash >> 35n) + size)) * MIX_2), 28n);
  }
  if (length <= 16) {
    const low = input.readBigUInt64LE() ^ secretPair(24);
    const high = input.readBigUInt64LE(length - 8) ^ secretPair(40);
    return avalanche(size + swap64(low) + high + fold(low * high));
  }
  let sum = size * PRIME_1;
  if (length <= 128) {
    for (let at = 0; 2 * at < length; at += 16)
      sum += mix16(input, at, 2 * at) + mix16(input, length - at - 16, 2 * at + 16);
    return avalanche(sum);
  }
  for (let at = 0; at < 128; at += 16) sum += mix16(input, at, at);
  sum = avalanche(sum);
  for (let at = 128; at + 16 <= length; at += 16) sum += mix16(input, at, at - 125);
  return avalanche(sum + mix16(input, length - 16, 119));
}

function upTo16Bytes128(input: Buffer): Words {
  const { length } = input;
  if (length === 0) return [avalanche64(secretPair(80)), avalanche64(secretPair(64))];
  if (length <= 3) {
    const packed = packTiny(input);
    const swapped = packed.readUInt32BE();
    const rotated = BigInt(((swapped << 13) | (swapped >>> 19)) >>> 0);
    return [avalanche64(rotated ^ secret32(8) ^ secret32(12)), short64(input)];
  }
  if (length <= 8) {
    const keyed = (BigInt(input.readUInt32LE()) + (BigInt(input.readUInt32LE(length - 4)) << 32n)) ^ secretPair(16);
    const product = keyed * (PRIME_1 + BigInt(4 * length));
    const high = u64((product >> 64n) + (product << 1n));
    return [avalanche(high), xorShift(u64(xorShift(u64(product) ^ (high >> 3n), 35n) * MIX_2), 28n)];
  }
  const last = input.readBigUInt64LE(length - 8);
  const keyed = last ^ secretPair(48);
  const first = (input.readBigUInt64LE() ^ last ^ secretPair(32)) * PRIME_1;
  const high = u64((first >> 64n) + keyed + BigInt.asUintN(32, keyed) * (PRIME32_2 - 1n));
  const second = (u64(first + (BigInt(length - 1) << 54n)) ^ swap64(high)) * PRIME_2;
  return [avalanche((second >> 64n) + high * PRIME_2), avalanche(second)];
}

function short128(input: Buffer): Words {
  const { length } = input;
  if (length <= 16) return upTo16Bytes128(input);
  const size = BigInt(length);
  let [high, low] = [0n, size * PRIME_1];
  const sumAt = (at: number): bigint => input.readBigUInt64LE(at) + input.readBigUInt64LE(at + 8);
  const mix32 = (first: number, second: number, secretAt: number): void => {
    low = u64((low + mix16(input, first, secretAt)) ^ sumAt(second));
    high = u64((high + mix16(input, second, secretAt + 16)) ^ sumAt(first));
  };
  if (length <= 128) {
    for (let at = 16 * ((length - 1) >> 5); at >= 0; at -= 16) mix32(at, length - at - 16, 2 * at);
  } else {
    for (let at = 0; at < 128; at += 32) mix32(at, at + 16, at);
    [high, low] = [avalanche(high), avalanche(low)];
    for (let at = 128; at + 32 <= length; at += 32) mix32(at, at + 16, at - 125);
    mix32(length - 16, length - 32, 103);
  }
  return [u64(-avalanche(low * PRIME_1 + high * PRIME_4 + size * PRIME_2)), avalanche(low + high)];
}

function wordsOf(bytes: Uint8Array): BigUint64Array {
  return new BigUint64Array(new Uint8Array(bytes).buffer);
}

const SECRET_WORDS = wordsOf(SECRET);
const LAST_STRIPE_SECRET = wordsOf(SECRET.subarray(121, 121 + STRIPE_BYTES));

/** Adds the stripe at word `at`. V8 uses machine integers only where it sees each result cut to 64 bits, as here. */
function addStripe(
  lanes: BigUint64Array,
  words: BigUint64Array,
  at: number,
  keys: BigUint64Array,
  keysAt: number,
): void {
  for (let lane = 0; lane < 8; lane++) {
    const keyed = BigInt.asUintN(64, (words[at + lane] ?? 0n) ^ (keys[keysAt + lane] ?? 0n));
    const product = BigInt.asUintN(64, BigInt.asUintN(64, keyed & 0xffffffffn) * BigInt.asUintN(64, keyed >> 32n));
    lanes[lane] = BigInt.asUintN(64, (lanes[lane] ?? 0n) + product + (words[at + (lane ^ 1)] ?? 0n));
  }
}

function scramble(lanes: BigUint64Array): void {
  for (let lane = 0; lane < 8; lane++) {
    const value = lanes[lane] ?? 0n;
    const keyed = BigInt.asUintN(64, value ^ BigInt.asUintN(64, value >> 47n) ^ (SECRET_WORDS[16 + lane] ?? 0n));
    lanes[lane] = BigInt.asUintN(64, keyed * 0x9e3779b1n);
  }
}

function mergeLanes(lanes: BigUint64Array, secretAt: number, start: bigint): bigint {
  const keyed = (lane: number): bigint => (lanes[lane] ?? 0n) ^ secret(secretAt + 8 * lane);
  return avalanche([0, 2, 4, 6].reduce((sum, lane) => sum + fold(keyed(lane) * keyed(lane + 1)), start));
}

export class Xxh3 {
  private readonly lanes = BigUint64Array.of(
    PRIME32_3,
    PRIME_1,
    PRIME_2,
    PRIME_3,
    PRIME_4,
    PRIME32_2,
    PRIME_5,
    PRIME32_1,
  );
  /** The bytes that are not in the lanes yet. The last stripe is treated differently, so there is always at least one. */
  private pending: Uint8Array = new Uint8Array(0);
  /** The end of the input so far. */
  private recent = Buffer.alloc(0);
  private length = 0;
  private stripes = 0;

  constructor(private readonly bits: 64 | 128) {}

  update(chunk: Uint8Array): void {
    const bytes = alignedConcat(this.pending, chunk);
    const count = Math.max(0, Math.ceil(bytes.length / STRIPE_BYTES) - 1);
    const words = new BigUint64Array(bytes.buffer, 0, 8 * count);
    for (let at = 0; at < words.length; at += 8) {
      addStripe(this.lanes, words, at, SECRET_WORDS, this.stripes);
      this.stripes = (this.stripes + 1) % STRIPES_A_BLOCK;
      if (this.stripes === 0) scramble(this.lanes);
    }
    this.pending = bytes.slice(count * STRIPE_BYTES);
    this.recent = Buffer.concat([this.recent, chunk.subarray(-MAX_SHORT_BYTES)]).subarray(-MAX_SHORT_BYTES);
    this.length += chunk.length;
  }

  digest(): Buffer {
    const { lanes, recent, bits } = this;
    if (this.length <= MAX_SHORT_BYTES)
      return bits === 64 ? digestOfWords(short64(recent)) : digestOfWords(...short128(recent));
    addStripe(lanes, wordsOf(recent.subarray(-STRIPE_BYTES)), 0, LAST_STRIPE_SECRET, 0);
    const size = BigInt(this.length);
    const low = mergeLanes(lanes, 11, size * PRIME_1);
    return bits === 64 ? digestOfWords(low) : digestOfWords(mergeLanes(lanes, 117, ~(size * PRIME_2)), low);
  }
}
