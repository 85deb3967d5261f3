/** Bytes that look random, and are the same for the same seed. A shorter result is a prefix of a longer one. */
export function bytes(length: number, seed = 1): Uint8Array<ArrayBuffer> {
  const words = new Uint32Array(Math.ceil(length / 4));
  let state = Math.imul(seed, 0x2c1b3c6d);
  for (let index = 0; index < words.length; index++) {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    words[index] = again ^ (again >>> 16);
  }
  return new Uint8Array(length % 4 === 0 ? words.buffer : words.buffer.slice(0, length));
}
