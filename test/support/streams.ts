import * as fc from "fast-check";

/** Lengths into which a property test cuts a body, as a network might. */
export const cuts = fc.array(fc.integer({ min: 1, max: 60 }), { maxLength: 40 });

export async function* cutAt(body: Uint8Array, lengths: number[]) {
  let offset = 0;
  for (const length of [...lengths, body.length]) {
    if (offset < body.length) yield body.subarray(offset, offset + length);
    offset += length;
  }
}

export async function gathered(chunks: AsyncIterable<Uint8Array>) {
  return Buffer.concat(await Array.fromAsync(chunks));
}
