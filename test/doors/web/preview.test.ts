import { gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { startServer } from "../../support/index.ts";
import { type Shelf, shelfOn } from "../links/shelf.ts";

const SAVED = "café\r\nsecond\r\n";
const utf16 = Buffer.from(`\ufeff${SAVED}`, "utf16le");

let shelf: Shelf;
let made = 0;
beforeAll(async () => {
  shelf = await shelfOn(await startServer(), "shelf");
});

async function previewOf(extension: string, Body: Uint8Array, more = {}) {
  const key = `${made++}${extension}`;
  await shelf.put({ [key]: { Body, ...more } });
  const { status, text } = await shelf.get(`/s/~/${key}`);
  expect(status).toBe(200);
  return { shown: /<pre[^>]*>\n(.*)<\/pre>/s.exec(text)?.[1], cut: text.includes("This is the start of the file") };
}

test.each([
  ["UTF-8", ".txt", Buffer.from(SAVED)],
  ["UTF-8 with a BOM", ".csv", Buffer.from(`\ufeff${SAVED}`)],
  ["UTF-16", ".txt", utf16],
  ["big-endian UTF-16", ".txt", Buffer.from(utf16).swap16()],
  ["Windows-1252", ".txt", Buffer.from(SAVED, "latin1")],
  ["a source file whose extension means video", ".ts", Buffer.from(SAVED)],
  ["a file with no extension", "", Buffer.from(SAVED)],
])("text saved as %s is previewed", async (_name, extension, body) => {
  expect(await previewOf(extension, body)).toEqual({ shown: "café\nsecond\n", cut: false });
});

test("long text is cut between characters, and says so", async () => {
  const long = Buffer.from("☃".repeat(3_000_000));
  const start = { shown: "☃".repeat(21_845), cut: true };
  expect(await previewOf(".txt", long)).toEqual(start);
  expect(await previewOf(".txt", gzipSync(long), { ContentEncoding: "gzip" })).toEqual(start);
});

test("bytes that are not text, or not the gzip that they claim to be, are not shown", async () => {
  expect((await previewOf(".txt", Buffer.from("a\0b"))).shown).toBeUndefined();
  expect((await previewOf(".txt", Buffer.from(SAVED), { ContentEncoding: "gzip" })).shown).toBeUndefined();
});
