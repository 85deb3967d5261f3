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

/** Each costs a throw. This many are already more than the 2 KiB that an object's metadata may have. */
const MAX_FAILURES = 256;
/** By lower-case label, of which the Encoding Standard has about 230. */
const decoders = new Map<string, TextDecoder>();

function decoderFor(charset: string): TextDecoder {
  const decoder = decoders.get(charset) ?? new TextDecoder(charset, { fatal: true, ignoreBOM: true });
  decoders.set(charset, decoder);
  return decoder;
}

/**
 * Gives a function that decodes the encoded words in each of one message's headers. A word that cannot be decoded stays
 * as it is, and after 256 of those so do all the rest.
 */
export function wordDecoder(): (value: string) => string {
  let failures = 0;
  const decodeWord = (word: string, charset: string, encoding: string, text: string): string => {
    if (failures >= MAX_FAILURES) return word;
    try {
      const bytes = encoding.toLowerCase() === "b" ? Buffer.from(text, "base64") : quotedPrintable(text);
      return decoderFor(charset.toLowerCase()).decode(bytes);
    } catch {
      failures++;
      // A decoder that has thrown may be left in the middle of a character.
      decoders.delete(charset.toLowerCase());
      return word;
    }
  };
  return (value) => value.replace(WORD, decodeWord);
}

/** Decodes one header's value. */
export function decodeWords(value: string): string {
  return wordDecoder()(value);
}

/** A header value from which `decodeWords` gives `text` back. */
export function encodeWords(text: string): string {
  if (PLAIN.test(text) && decodeWords(text) === text) return text;
  return `=?UTF-8?B?${Buffer.from(text).toString("base64")}?=`;
}
