/** One record or directive of a zone file, which parentheses may spread over several lines. */
export interface Entry {
  line: number;
  indented: boolean;
  /** Without their quotes, and with their escapes still in them. */
  words: string[];
  /** Why it cannot be read. */
  fault?: string;
}

// Curly quotes are what a word processor or a chat makes of straight ones.
const TOKEN = /"((?:\\.|[^"\\])*)"|[“„]([^“”]*)[”“]|([()])|;.*|((?:\\.|[^\s"“„();])+)|(["“„]).*/g;
const FOREIGN_COMMENT = /^\s*(#|\/\/)/;

/** Splits a zone file's text as RFC 1035, section 5.1 does. Lines that start with `#` or `//` are comments too. */
export function splitEntries(text: string): Entry[] {
  const entries: Entry[] = [];
  let open: Entry | undefined;
  for (const [index, line] of text.split("\n").entries()) {
    if (FOREIGN_COMMENT.test(line)) continue;
    const entry = open ?? { line: index + 1, indented: /^\s/.test(line), words: [] };
    if (!open) entries.push(entry);
    for (const [, quoted, curly, parenthesis, bare, unclosed] of line.matchAll(TOKEN)) {
      const word = quoted ?? curly ?? bare;
      if (word !== undefined) entry.words.push(word);
      if (unclosed) entry.fault = "a quote is not closed";
      if (parenthesis === ")" && !open) entry.fault = 'a ")" has no "(" before it';
      if (parenthesis) open = parenthesis === "(" ? entry : undefined;
    }
  }
  if (open) open.fault = 'a "(" is never closed, so the rest of the file belongs to this record';
  return entries.filter(({ words, fault }) => words.length > 0 || fault);
}
