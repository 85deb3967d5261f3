import * as fc from "fast-check";
import { strToU8, zipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { bytes, startServer } from "../../../support/index.ts";
import { type Shelf, shelfOn } from "../../links/shelf.ts";

const PROSE = "a line of prose\n".repeat(100);
const SMALL = Buffer.from(zipSync({ "a.txt": strToU8(PROSE), "b.txt": [strToU8("stored"), { level: 0 }] }));
const CENTRAL = SMALL.indexOf("PK\x01\x02");

let shelf: Shelf;
let made = 0;
beforeAll(async () => {
  shelf = await shelfOn(await startServer({ quiet: true }), "shelf");
});

async function stored(zip: Uint8Array) {
  const key = `${made++}.zip`;
  await shelf.put({ [key]: zip });
  return (query: string, headers = {}) => shelf.get(`/raw/~/${key}?${query}`, { headers });
}

function changed(change: (zip: Buffer) => unknown) {
  const zip = Buffer.from(SMALL);
  change(zip);
  return stored(zip);
}

test("a long directory comes in sorted pages, with each member once", async () => {
  const names = Array.from({ length: 2500 }, (_, at) => `${"folder/".repeat(20)}${(at * 7919) % 2500}`);
  const get = await stored(zipSync(Object.fromEntries(names.map((name) => [name, new Uint8Array(1)])), { level: 0 }));
  const seen: string[] = [];
  for (let cursor = ""; cursor !== undefined; ) {
    const page = JSON.parse((await get(`path=/&format=json&cursor=${cursor}`)).text);
    seen.push(...page.entries.map(({ name }) => name));
    cursor = page.cursor;
  }
  expect(seen).toEqual(names.toSorted());
});

test("a large member arrives whole, and by a range", async () => {
  const large = Buffer.concat([bytes(1_000_000), Buffer.alloc(5_000_000), bytes(1_000_000, 2)]);
  const get = await stored(zipSync({ large }, { level: 1 }));
  expect((await get("path=large")).body.equals(large)).toBe(true);
  const { body } = await get("path=large", { range: "bytes=5900000-6100000" });
  expect(body.equals(large.subarray(5_900_000, 6_100_001))).toBe(true);
});

test("a zip with a program before it or a comment after it is read", async () => {
  const commented = Buffer.concat([SMALL, Buffer.from("PK\x05\x06 is in this comment, twenty-two bytes and more")]);
  commented.writeUInt16LE(commented.length - SMALL.length, SMALL.length - 2);
  for (const zip of [Buffer.concat([bytes(1000), SMALL]), commented]) {
    expect((await (await stored(zip))("path=a.txt")).text).toBe(PROSE);
  }
});

test("a name from before UTF-8 is read in code page 437", async () => {
  const get = await changed((zip) => zip.writeUInt8(0x82, CENTRAL + 46));
  expect((await get("path=%C3%A9.txt")).text).toBe(PROSE);
});

test("an empty zip has an empty list", async () => {
  expect((await (await stored(zipSync({})))("path=/")).text).toContain("This archive is empty");
});

test.each([
  ["is encrypted", (zip: Buffer) => zip.writeUInt16LE(1, CENTRAL + 8), /password/],
  ["is in another method", (zip: Buffer) => zip.writeUInt16LE(14, CENTRAL + 10), /method 14/],
  ["has the wrong CRC", (zip: Buffer) => zip.writeUInt32LE(1, CENTRAL + 16), /damaged/],
  ["is longer than it says", (zip: Buffer) => zip.writeUInt32LE(10, CENTRAL + 24), /damaged/],
  ["lies outside the zip", (zip: Buffer) => zip.writeUInt32LE(1e6, CENTRAL + 42), /damaged/],
  ["is not deflate", (zip: Buffer) => zip.fill(0xff, 35, 45), /damaged/],
])("a member that %s is 415, with the cause", async (_name, change, words) => {
  const get = await changed(change);
  for (const query of ["path=a.txt", "path=a.txt&wrap"]) {
    const { status, text } = await get(query);
    expect(status).toBe(415);
    expect(text).toMatch(words);
  }
});

test("a large member whose CRC is wrong never arrives whole", async () => {
  const zip = Buffer.from(zipSync({ large: bytes(2_000_000) }, { level: 0 }));
  zip[1000] ^= 1;
  await expect((await stored(zip))("path=large")).rejects.toThrow(/aborted/);
});

test("no damage to a zip gives a server error, or wrong bytes", async () => {
  const property = fc.asyncProperty(fc.nat(SMALL.length - 1), fc.constantFrom(0, 1, 0x80, 0xff), async (at, value) => {
    const get = await changed((zip) => zip.writeUInt8(value, at));
    expect([200, 415]).toContain((await get("path=/")).status);
    const { status, text } = await get("path=a.txt");
    expect([200, 404, 415]).toContain(status);
    if (status === 200) expect(text).toBe(PROSE);
  });
  await fc.assert(property, { seed: 5, numRuns: 150 });
});
