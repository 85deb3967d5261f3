import { isAscii, isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { guessContentType } from "../../client/transfer/writer.ts";

/** A larger file is not read for its type. */
const MAX_SNIFFED_BYTES = 8 * 1024 * 1024;
const TEXT_TYPE = /^(text\/|image\/svg\+xml$|application\/(javascript|xml|[\w.-]+\+xml)$)/;
const HTML_START = /^\ufeff?\s*(<!doctype html|<html[\s>])/i;

/** Dot files hold things such as `.git`, `.env` and credentials. `.well-known` is meant for the web. */
export function isPublishedByDefault(name: string): boolean {
  return name.split("/").every((segment) => !segment.startsWith(".") || segment === ".well-known");
}

/**
 * By the extension, and for a file with none by its content. Text gets a charset only if it needs UTF-8 and is valid
 * in it, so that a page in another encoding keeps its own declaration.
 */
export async function contentTypeOf({
  name,
  path,
  size,
}: {
  name: string;
  path: string;
  size: number;
}): Promise<string> {
  const named = name.endsWith(".br") ? "application/octet-stream" : guessContentType(name);
  if (size > MAX_SNIFFED_BYTES || (named && !TEXT_TYPE.test(named))) return named ?? "application/octet-stream";
  const bytes = await buffer(createReadStream(path));
  const isText = isUtf8(bytes) && !bytes.includes(0);
  const sniffed =
    HTML_START.test(bytes.toString("utf8", 0, 256)) && !/\.[^/]*$/.test(name) ? "text/html" : "text/plain";
  const type = named ?? (isText ? sniffed : "application/octet-stream");
  return isText && !isAscii(bytes) ? `${type}; charset=utf-8` : type;
}

/** Assets, then pages, then the rule files: nothing goes live before what it refers to. */
export function stageOf(name: string, contentType: string): 0 | 1 | 2 {
  if (name === "_redirects" || name === "_headers") return 2;
  return /^(text\/html|application\/xhtml)/.test(contentType) || /\.html?\.(br|gz)$/i.test(name) ? 1 : 0;
}
