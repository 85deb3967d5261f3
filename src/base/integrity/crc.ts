export type CrcAlgorithm = "CRC32" | "CRC32C" | "CRC64NVME";

/** Each generator polynomial, bit-reversed, as these CRCs keep their register. */
const CRCS: Record<CrcAlgorithm, { bits: number; polynomial: bigint }> = {
  CRC32: { bits: 32, polynomial: 0xedb88320n },
  CRC32C: { bits: 32, polynomial: 0x82f63b78n },
  CRC64NVME: { bits: 64, polynomial: 0x9a6c9329ac4bc9b5n },
};

/** The high and low 32 bits of a register. BigInt arithmetic takes over a second for 10,000 uneven parts. */
type Halves = readonly [high: number, low: number];

function halvesOf(value: bigint): Halves {
  return [Number(value >> 32n) | 0, Number(value & 0xffffffffn) | 0];
}

/**
 * The CRC of parts laid end to end, from their CRCs and sizes alone:
 * crc(A + B) = crc(A) · x^(8·|B|) + crc(B), in polynomials over GF(2) modulo the generator.
 */
export function combineCrcs(algorithm: CrcAlgorithm, parts: readonly { crc: bigint; size: number }[]): bigint {
  const { bits, polynomial } = CRCS[algorithm];
  const [generatorHigh, generatorLow] = halvesOf(polynomial);

  const multiply = (a: Halves, b: Halves): Halves => {
    let [termHigh, termLow] = b;
    let high = 0;
    let low = 0;
    for (let bit = bits - 1; bit >= 0; bit--) {
      // Masks of all ones or all zeros.
      const isSet = -(((bit < 32 ? a[1] : a[0]) >>> bit) & 1);
      const overflows = -(termLow & 1);
      high ^= termHigh & isSet;
      low ^= termLow & isSet;
      termLow = ((termLow >>> 1) | (termHigh << 31)) ^ (generatorLow & overflows);
      termHigh = (termHigh >>> 1) ^ (generatorHigh & overflows);
    }
    return [high, low];
  };

  /** x^(8·2^n), by n. */
  const powers: Halves[] = [];
  for (let power = halvesOf(1n << BigInt(bits - 9)); powers.length < 53; power = multiply(power, power))
    powers.push(power);

  let whole: Halves = [0, 0];
  for (const { crc, size } of parts) {
    let rest = size;
    for (const power of powers) {
      if (rest === 0) break;
      if (rest % 2 === 1) whole = multiply(whole, power);
      rest = Math.floor(rest / 2);
    }
    const [high, low] = halvesOf(crc);
    whole = [whole[0] ^ high, whole[1] ^ low];
  }
  return (BigInt(whole[0] >>> 0) << 32n) | BigInt(whole[1] >>> 0);
}

export function crcBytes(algorithm: CrcAlgorithm): number {
  return CRCS[algorithm].bits / 8;
}
