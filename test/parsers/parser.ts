import type { TestServer } from "../support/server.ts";

export const KIB = 1024;
export const MIB = 1024 * KIB;
/** Cloudflare's limits on a request's URL, and on all its headers together. */
export const URL_BYTES = 16 * KIB;
export const HEADER_BYTES = 128 * KIB;

export type Input = string | Uint8Array;

/** One parser or matcher that reads outside input. The fuzz test and `npm run bench -- parsers` both run each. */
export interface Parser {
  /** The most bytes that can reach it. For an input with no limit, the size of a very large one. */
  limit: number;
  /** Valid inputs. They are mutated by the fuzz test, and stretched to the limit by the benchmark. */
  samples: Input[];
  /** Hostile inputs of about `size` bytes that stretching a sample would not make. */
  shapes?: Record<string, (size: number) => Input>;
  /** All that it may throw. */
  errors?: (new (
    ...args: never[]
  ) => Error)[];
  /** Needed by a parser that is reached through a request. Its `read` throws if the reply is the server's fault. */
  setUp?(server: TestServer): Promise<unknown>;
  read(input: Buffer, server: TestServer): unknown;
}

export type Parsers = Record<string, Parser>;

/** A `read` for a parser of strings. */
export const text = (read: (input: string, server: TestServer) => unknown) => (input: Buffer, server: TestServer) =>
  read(input.toString(), server);

/** Without the characters that HTTP cannot carry in a header. */
export const headerValue = (input: string): string => input.replace(/[^\t\x20-\x7e]/g, "?");

/** The lines of `input` that can be headers, by lower-case name. */
export function headerLines(input: string): Map<string, string> {
  const lines = input.split("\n").map((line) => /^([\w-]+):(.*)$/s.exec(line));
  return new Map(lines.flatMap((line) => (line ? [[line[1].toLowerCase(), headerValue(line[2]).trim()]] : [])));
}

/** Numbered items, up to about `size` bytes and at most `most` of them. */
export function items(size: number, item: (index: number) => string, most = Number.POSITIVE_INFINITY): string {
  const all: string[] = [];
  for (let left = size; all.length < most; ) {
    const next = item(all.length);
    left -= Buffer.byteLength(next);
    if (left < 0) break;
    all.push(next);
  }
  return all.join("");
}

/** A sample as words and single marks, with a character for each byte. */
export function tokensOf(sample: Input): string[] {
  return (
    Buffer.from(sample)
      .toString("latin1")
      .match(/\w+|\r\n|./gs) ?? []
  );
}

/** What is inserted besides a sample's own tokens, with a character for each byte. */
export const ODD_TOKENS = [
  ...` \t\r\n\0"'\\/%&,;:=*?.-+<>([{#01a\xff`,
  ...["é", "😀", "%ff", "%20", "%00", "../", "&#9;", "\\ud800", "__proto__", "constructor", "-1", "1e999"].map(
    (token) => Buffer.from(token).toString("latin1"),
  ),
  "99999999999999999999",
  "\xff\xff\xff\xff",
];
