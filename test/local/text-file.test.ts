import { join } from "node:path";
import { expect, test } from "vitest";
import { decodeText, readOptionalTextFile, readTextFile } from "../../src/local/text-file.ts";
import { tempDir } from "../support/index.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["UTF-8 with a mark", Buffer.from("\uFEFFa\né\n")],
  ["CRLF", Buffer.from("a\r\né\r\n")],
  ["CR", Buffer.from("a\ré\r")],
  ["CRLF that was converted twice", Buffer.from("a\r\r\né\r\r\n")],
  ["UTF-16LE", utf16("\uFEFFa\r\né\r\n")],
  ["UTF-16BE", utf16("\uFEFFa\né\n").swap16()],
  ["UTF-16 without a mark", utf16("a\né\n")],
])("%s reads like a clean file", (_, bytes) => {
  expect(decodeText(bytes, "file")).toBe("a\né\n");
});

test.each([
  [Buffer.from("a\nb\ncafé\n", "latin1"), "line 3 is not UTF-8"],
  [utf16("\uFEFFabc").subarray(0, 5), "not whole UTF-16"],
  [Buffer.from("PK\x03\x04\0\0"), "not text"],
])("bad bytes %# are refused with their cause", (bytes, message) => {
  expect(() => decodeText(bytes, "file")).toThrow(message);
});

test("a missing file and a folder are named as such", async () => {
  const missing = join(tempDir(), "missing");
  expect(await readOptionalTextFile(missing)).toBeUndefined();
  await expect(readTextFile(missing)).rejects.toThrow(`${missing}: there is no such file`);
  await expect(readTextFile(tempDir())).rejects.toThrow("it is a folder");
});
