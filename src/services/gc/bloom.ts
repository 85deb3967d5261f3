// Version 1: the version, the seed and the number of probes, a byte each, then the table.
const VERSION = 1;
const HEADER_BYTES = 3;
const MAX_PROBES = 32;
const STRIDES = [9, 13, 19, 23];
/** Keeps a probe's arithmetic below 2^53, so that it is exact. */
const MAX_TABLE_BYTES = 2 ** 26;

const ID_BYTES = 32;
export const MAX_SEED = 254;
/** Two seeds that are equal modulo this set the same bits. */
export const SEED_PERIOD = ID_BYTES * STRIDES.length;

/** Filters of one shape can be merged. */
export interface FilterShape {
  seed: number;
  probes: number;
  tableBytes: number;
}

export class FilterFormatError extends Error {
  override name = "FilterFormatError";
}

export function bitsPerId(falsePositiveRate: number): number {
  return -1.44 * Math.log2(falsePositiveRate);
}

/** The shape that holds `count` ids at a false-positive rate. `maxTableBytes` does not change the probes. */
export function shapeFor(count: number, falsePositiveRate: number, seed: number, maxTableBytes: number): FilterShape {
  const bits = bitsPerId(falsePositiveRate);
  return {
    seed,
    probes: Math.max(1, Math.min(Math.ceil(bits * Math.LN2), MAX_PROBES)),
    tableBytes: Math.max(1, Math.min(Math.ceil((count * bits) / 8), maxTableBytes)),
  };
}

function checkRange(name: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new FilterFormatError(`A filter's ${name} is from ${min} to ${max}, not ${value}.`);
}

function checkShape({ seed, probes, tableBytes }: FilterShape): void {
  checkRange("seed", seed, 0, MAX_SEED);
  checkRange("number of probes", probes, 1, MAX_PROBES);
  checkRange("table size", tableBytes, 1, MAX_TABLE_BYTES);
}

/** The id being probed, with its start repeated so that no read has to wrap. */
const paddedId = new Uint8Array(ID_BYTES + 8);
const idView = new DataView(paddedId.buffer);

/**
 * A bloom filter in Storj's version 1 layout. Ids are random already, so their bytes are used without hashing.
 *
 * @example const filter = BloomFilter.empty(shapeFor(1_000_000, 0.1, seed, 2_000_000));
 */
export class BloomFilter {
  private readonly table: Uint8Array;
  private readonly stride: number;
  /** 2^32 modulo the table's length. */
  private readonly carry: number;

  private constructor(
    readonly shape: FilterShape,
    /** The stored form. It changes as ids are added. */
    readonly bytes: Uint8Array,
  ) {
    this.table = bytes.subarray(HEADER_BYTES);
    this.stride = STRIDES[Math.floor(shape.seed / ID_BYTES) % STRIDES.length] ?? 0;
    this.carry = 2 ** 32 % shape.tableBytes;
  }

  static empty(shape: FilterShape): BloomFilter {
    checkShape(shape);
    const bytes = new Uint8Array(HEADER_BYTES + shape.tableBytes);
    bytes.set([VERSION, shape.seed, shape.probes]);
    return new BloomFilter(shape, bytes);
  }

  /** Uses `bytes` without copying them. Throws FilterFormatError if they are not a valid filter. */
  static parse(bytes: Uint8Array): BloomFilter {
    const [version, seed = 0, probes = 0] = bytes;
    if (bytes.length <= HEADER_BYTES) throw new FilterFormatError("A filter has at least 4 bytes.");
    if (version !== VERSION) throw new FilterFormatError(`The filter's version is ${version}, and only 1 is known.`);
    const shape = { seed, probes, tableBytes: bytes.length - HEADER_BYTES };
    checkShape(shape);
    return new BloomFilter(shape, bytes);
  }

  add(id: Uint8Array): void {
    this.probe(id, true);
  }

  /** True for every id that was added, and for a few others. */
  has(id: Uint8Array): boolean {
    return this.probe(id, false);
  }

  /** Adds every id of `other`. */
  merge(other: BloomFilter): void {
    const { seed, probes, tableBytes } = other.shape;
    if (seed !== this.shape.seed || probes !== this.shape.probes || tableBytes !== this.shape.tableBytes) {
      throw new FilterFormatError("Only filters with the same seed, probes and size can be merged.");
    }
    const { table } = this;
    for (let index = 0; index < tableBytes; index++) table[index] = (table[index] ?? 0) | (other.table[index] ?? 0);
  }

  get isEmpty(): boolean {
    return this.table.every((byte) => byte === 0);
  }

  private probe(id: Uint8Array, setting: boolean): boolean {
    if (id.length !== ID_BYTES) throw new RangeError(`An id has ${ID_BYTES} bytes, not ${id.length}.`);
    paddedId.set(id);
    paddedId.copyWithin(ID_BYTES, 0, 8);
    const { table, stride, carry } = this;
    const { seed, probes, tableBytes } = this.shape;
    for (let probe = 0; probe < probes; probe++) {
      const offset = (seed + probe * stride) % ID_BYTES;
      // Eight little-endian bytes modulo the table's length, without a BigInt.
      const high = idView.getUint32(offset + 4, true) % tableBytes;
      const index = (high * carry + idView.getUint32(offset, true)) % tableBytes;
      const bit = 1 << (idView.getUint8(offset + 8) % 8);
      const byte = table[index] ?? 0;
      if (setting) table[index] = byte | bit;
      else if ((byte & bit) === 0) return false;
    }
    return true;
  }
}
