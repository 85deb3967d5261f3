/** Uses the byte-order mark. Without one, a zero byte beside an ASCII first character means UTF-16. */
export function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** Without a byte-order mark, and with every line ending as "\n". */
export function withPlainLines(text: string): string {
  // With a million line endings, splitting is several times faster than `replace`.
  return text
    .replace(/^\uFEFF+/, "")
    .split(/\r{1,2}\n/)
    .join("\n")
    .split("\r")
    .join("\n");
}
