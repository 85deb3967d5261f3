import { Buffer } from "node:buffer";
import type { Content } from "./contents.ts";

// The pax format of POSIX.1-2001. It is written here because the tar packages queue megabytes for a slow reader.
const BLOCK_BYTES = 512;
const MAX_OCTAL = 8 ** 11 - 1;
const PLAIN_NAME = /^[\x20-\x7e]{1,100}$/;
const TYPES = { file: "0", folder: "5", extension: "x" };

function padding(size: number): Uint8Array {
  return new Uint8Array((BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES);
}

function header(type: keyof typeof TYPES, name: string, size: number, modified: number): Uint8Array {
  const block = Buffer.alloc(BLOCK_BYTES);
  const octal = (value: number, at: number, digits: number): void => {
    block.write(value.toString(8).padStart(digits, "0"), at);
  };
  block.write(name.replace(/[^\x20-\x7e]/gu, "_"), 0, 100);
  octal(type === "folder" ? 0o755 : 0o644, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  octal(size > MAX_OCTAL ? 0 : size, 124, 11);
  octal(Math.max(0, Math.floor(modified / 1000)), 136, 11);
  block.write(TYPES[type], 156);
  block.write("ustar\u000000", 257);
  // The checksum is taken with its own field full of spaces.
  block.fill(" ", 148, 156);
  const sum = block.reduce((total: number, byte: number) => total + byte, 0);
  octal(sum, 148, 6);
  block[154] = 0;
  return block;
}

/** A record starts with its own length, those digits included. */
function paxRecord(name: string, value: string | number): string {
  const rest = ` ${name}=${value}\n`;
  const bytes = Buffer.byteLength(rest);
  return `${bytes + String(bytes + String(bytes).length).length}${rest}`;
}

function headersOf({ path, size, modified, chunks }: Content): Uint8Array {
  const main = header(chunks ? "file" : "folder", path, size, modified);
  if (PLAIN_NAME.test(path) && size <= MAX_OCTAL) return main;
  const records = Buffer.from(paxRecord("path", path) + paxRecord("size", size));
  const extension = header("extension", "PaxHeader", records.length, modified);
  return Buffer.concat([extension, records, padding(records.length), main]);
}

export async function* tar(contents: AsyncIterable<Content>): AsyncGenerator<Uint8Array> {
  for await (const content of contents) {
    yield headersOf(content);
    yield* content.chunks ?? [];
    yield padding(content.size);
  }
  yield new Uint8Array(2 * BLOCK_BYTES);
}
