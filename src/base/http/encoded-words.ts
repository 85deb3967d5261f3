import { Buffer } from "node:buffer";

// RFC 2047, which is how S3 carries metadata that is not ASCII.
const WORD = /=\?([\w-]+)\?([bq])\?([^?\s]*)\?=(?:\s+(?==\?[\w-]+\?[bq]\?[^?\s]*\?=))?/gi;
const PLAIN = /^(?! )[\x20-\x7e\t]*(?<! )$/;

function quotedPrintable(text: string): Buffer {
  const latin1 = text
    .replaceAll("_", " ")
    .replace(/=([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(latin1, "latin1");
}

/** Decodes each encoded word. One that cannot be decoded stays as it is. */
export function decodeWords(value: string): string {
  return value.replace(WORD, (word, charset: string, encoding: string, text: string) => {
    try {
      const bytes = encoding.toLowerCase() === "b" ? Buffer.from(text, "base64") : quotedPrintable(text);
      return new TextDecoder(charset, { fatal: true, ignoreBOM: true }).decode(bytes);
    } catch {
      return word;
    }
  });
}

/** A header value from which `decodeWords` gives `text` back. */
export function encodeWords(text: string): string {
  if (PLAIN.test(text) && decodeWords(text) === text) return text;
  return `=?UTF-8?B?${Buffer.from(text).toString("base64")}?=`;
}
