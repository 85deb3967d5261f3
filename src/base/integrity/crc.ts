export type CrcAlgorithm = "CRC32" | "CRC32C" | "CRC64NVME";

/** Each generator polynomial, bit-reversed, as these CRCs keep their register. */
const CRCS: Record<CrcAlgorithm, { bits: number; polynomial: bigint }> = {
  CRC32: { bits: 32, polynomial: 0xedb88320n },
  CRC32C: { bits: 32, polynomial: 0x82f63b78n },
  CRC64NVME: { bits: 64, polynomial: 0x9a6c9329ac4bc9b5n },
};

/**
 * The CRC of parts laid end to end, from their CRCs and sizes alone:
 * crc(A + B) = crc(A) · x^(8·|B|) + crc(B), in polynomials over GF(2) modulo the generator.
 */
export function combineCrcs(algorithm: CrcAlgorithm, parts: readonly { crc: bigint; size: number }[]): bigint {
  const { bits, polynomial } = CRCS[algorithm];
  const one = 1n << BigInt(bits - 1);

  const multiply = (a: bigint, b: bigint): bigint => {
    let product = 0n;
    for (let bit = one, term = b; bit > 0n; bit >>= 1n) {
      if (a & bit) product ^= term;
      term = term & 1n ? (term >> 1n) ^ polynomial : term >> 1n;
    }
    return product;
  };

  const shifts = new Map<number, bigint>([
    [0, one],
    [1, one >> 8n],
  ]);
  const shiftBy = (size: number): bigint => {
    let shift = shifts.get(size);
    if (shift === undefined) {
      const half = shiftBy(Math.floor(size / 2));
      shift = size % 2 ? multiply(multiply(half, half), shiftBy(1)) : multiply(half, half);
      shifts.set(size, shift);
    }
    return shift;
  };

  return parts.reduce((whole, { crc, size }) => multiply(whole, shiftBy(size)) ^ crc, 0n);
}

export function crcBytes(algorithm: CrcAlgorithm): number {
  return CRCS[algorithm].bits / 8;
}
