import { readFile } from "node:fs/promises";
import { detectEncoding, withPlainLines } from "../protocol/saved-text.ts";
import { CliError, EXIT } from "./failure.ts";

const NEWLINE = 0x0a;

/** The first line at which the bytes differ from what they decode to. */
function firstBadLine(bytes: Uint8Array): number {
  const repaired = new TextEncoder().encode(new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes));
  let line = 1;
  for (let at = 0; at < bytes.length && bytes[at] === repaired[at]; at++) if (bytes[at] === NEWLINE) line += 1;
  return line;
}

export interface DecodeOptions {
  /** Turns bytes that are not valid text into U+FFFD, for a caller that reports them line by line. */
  lenient?: boolean;
}

/**
 * A user's text file as a clean string: UTF-8 or UTF-16, with or without a byte-order mark, every line ending as "\n".
 * Any other encoding is refused by line number, since a code page cannot be told from its bytes.
 *
 * @param name What to call the file in a message.
 */
export function decodeText(bytes: Uint8Array, name: string, { lenient = false }: DecodeOptions = {}): string {
  const encoding = detectEncoding(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: !lenient }).decode(bytes);
  } catch {
    const where = encoding === "utf-8" ? `line ${firstBadLine(bytes)} is not UTF-8` : "it is not whole UTF-16";
    throw new CliError(`Cannot read ${name}: ${where}. Save the file as UTF-8.`, EXIT.usage);
  }
  if (text.includes("\0")) throw new CliError(`Cannot read ${name}: it is not text. Save it as UTF-8.`, EXIT.usage);
  return withPlainLines(text);
}

/** The system's name for a failure, such as "ENOENT". */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

const REASONS: Record<string, string> = {
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  ENOTDIR: "part of its path is not a folder",
};

/** Like {@link readTextFile}, but a file that does not exist gives `undefined`. */
export async function readOptionalTextFile(path: string, options?: DecodeOptions): Promise<string | undefined> {
  const bytes = await readFile(path).catch((error: unknown) => {
    const code = systemCode(error);
    if (code === "ENOENT") return undefined;
    throw new CliError(`Cannot read ${path}: ${REASONS[code ?? ""] ?? String(error)}.`, EXIT.usage);
  });
  return bytes && decodeText(bytes, path, options);
}

/** Reads a file through {@link decodeText}. Every failure is a `CliError` that names the file. */
export async function readTextFile(path: string, options?: DecodeOptions): Promise<string> {
  const text = await readOptionalTextFile(path, options);
  if (text === undefined) throw new CliError(`Cannot read ${path}: there is no such file.`, EXIT.notFound);
  return text;
}
