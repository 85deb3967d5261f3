import * as fc from "fast-check";
import { expect, test } from "vitest";
import { decryptFrames, encryptFrames } from "../../../src/store/encryption/frames.ts";
import {
  FRAME_BYTES,
  FRAME_OVERHEAD,
  framesOf,
  partRuns,
  storedRange,
  storedSize,
} from "../../../src/store/encryption/layout.ts";
import { ObjectCipher } from "../../../src/store/encryption/object-cipher.ts";
import { bytes } from "../../support/bytes.ts";

const KEY = bytes(32, 1);
const PLAIN = Buffer.from(bytes(12 * FRAME_BYTES, 2));
const STORED_FRAME = FRAME_BYTES + FRAME_OVERHEAD;
const { cipher, encryption } = ObjectCipher.create(KEY);

async function* inChunks(data: Buffer, size = 50_000) {
  for (let at = 0; at < data.length; at += size) yield data.subarray(at, at + size);
}

async function gather(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

const encrypt = (plain: Buffer, number = 1) => gather(encryptFrames(cipher.partKey(number), inChunks(plain)));

function objectOf(parts) {
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  return { size, customerEncryption: { ...encryption, parts: partRuns(parts) } };
}

function read(object, stored: Buffer, range = { offset: 0, length: object.size }) {
  const { offset, length } = storedRange(object, range);
  return gather(
    decryptFrames(cipher, framesOf(object, range), inChunks(stored.subarray(offset, offset + length)), range),
  );
}

test("any range of any parts reads back, for sizes at the edges of frames", async () => {
  const size = fc.constantFrom(0, 1, 100, FRAME_BYTES - 1, FRAME_BYTES, FRAME_BYTES + 1, 2 * FRAME_BYTES);
  const shapes = fc.array(fc.record({ size, gap: fc.nat(1) }), { minLength: 1, maxLength: 6 });
  const position = fc.oneof(
    fc.nat(),
    fc.nat(6).map((frames) => frames * FRAME_BYTES),
  );
  const property = fc.asyncProperty(shapes, position, position, async (shapes, from, length) => {
    let [number, end] = [0, 0];
    const parts = shapes.map(({ size, gap }) => {
      [number, end] = [number + 1 + gap, end + size];
      return { number, size, plain: PLAIN.subarray(end - size, end) };
    });
    const object = objectOf(parts);
    const stored = Buffer.concat(await Promise.all(parts.map((part) => encrypt(part.plain, part.number))));
    expect(stored.length).toBe(storedSize(object));
    if (end === 0) return;
    const offset = from % end;
    const range = { offset, length: 1 + (length % (end - offset)) };
    expect((await read(object, stored, range)).equals(PLAIN.subarray(offset, offset + range.length))).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test("changed, moved, missing and foreign frames are all refused", async () => {
  const plain = PLAIN.subarray(0, 3 * FRAME_BYTES);
  const [stored, resent, otherPart] = await Promise.all([encrypt(plain), encrypt(plain), encrypt(plain, 2)]);
  const frame = (from: Buffer, index: number) => from.subarray(index * STORED_FRAME, (index + 1) * STORED_FRAME);
  const object = objectOf([{ number: 1, size: plain.length }]);
  expect((await read(object, resent)).equals(plain)).toBe(true);
  const flipped = Buffer.from(stored);
  flipped[70_000] ^= 1;
  const attempts = [
    () => read(object, flipped),
    () => read(object, Buffer.concat([frame(stored, 1), frame(stored, 0), frame(stored, 2)])),
    () => read(object, Buffer.concat([frame(stored, 0), frame(resent, 1), frame(stored, 2)])),
    () => read(object, otherPart),
    () => read(object, stored.subarray(0, -1)),
    () => read(objectOf([{ number: 1, size: 2 * FRAME_BYTES }]), stored),
  ];
  for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject({ code: "DataLost" });
});

test("a part is encrypted as it arrives, and its last frame waits for the sender's checks", async () => {
  let taken = 0;
  async function* failing() {
    for (; taken < 10; taken++) yield PLAIN.subarray(0, FRAME_BYTES);
    throw new Error("bad digest");
  }
  const frames = encryptFrames(cipher.partKey(1), failing());
  await frames.next();
  expect(taken).toBe(1);
  await expect(gather(frames)).rejects.toThrow("bad digest");
});

test("only the right key unlocks an object, and equal parts make one run", () => {
  expect(ObjectCipher.unlock(KEY, encryption).partKey(1)).toEqual(cipher.partKey(1));
  expect(ObjectCipher.unlock(bytes(32, 9), encryption)).toBeUndefined();
  const parts = Array.from({ length: 10_000 }, (_, index) => ({ number: index + 1, size: index < 9999 ? 8 : 3 }));
  expect(partRuns(parts)).toEqual([
    [1, 9999, 8],
    [10_000, 1, 3],
  ]);
});
