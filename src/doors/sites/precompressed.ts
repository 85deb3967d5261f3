import { hasCode } from "../../base/errors.ts";
import { acceptedEncodings } from "../../base/http/accept-encoding.ts";
import type { StoredObject } from "../../store/store.ts";
import type { SiteContent } from "../hosting/content.ts";

const SUFFIXES = { br: ".br", gzip: ".gz" } as const;
type Coding = keyof typeof SUFFIXES;
const CODINGS: readonly Coding[] = ["br", "gzip"];

/** Formats that are compressed already, and so have no siblings worth asking for. */
const PACKED =
  /\.(7z|aac|avif|br|bz2|docx|flac|gif|gz|heic|jpe?g|jxl|m4[av]|mkv|mov|mp[34]|og[agv]|opus|pdf|png|rar|tgz|web[mp]|woff2?|xlsx|xz|zip|zst)$/i;

/** Whether the reply for this file may depend on Accept-Encoding. */
export function isNegotiable({ info }: StoredObject): boolean {
  return !info.headers["content-encoding"] && !info.metadata["content-encoding"] && !PACKED.test(info.key);
}

/** A client that asks for a range counts in the file's own bytes. */
function codingsFor(request: Request): Coding[] {
  return request.headers.has("range") ? [] : acceptedEncodings(request, CODINGS);
}

/** The keys that `precompressed` may look up for a file: for this request, or for any. */
export function siblingKeys(key: string, request?: Request): string[] {
  return PACKED.test(key) ? [] : (request ? codingsFor(request) : CODINGS).map((coding) => key + SUFFIXES[coding]);
}

async function siblingOf(content: SiteContent, key: string): Promise<StoredObject | undefined> {
  try {
    return await content.object(key);
  } catch (error) {
    // The file itself may still be in the cache.
    if (hasCode(error, "OriginError", "OriginTimeout")) return undefined;
    throw error;
  }
}

/** The file's `.br` or `.gz` sibling under the file's own name and headers, if the client takes one. Else the file. */
export async function precompressed(content: SiteContent, file: StoredObject): Promise<StoredObject> {
  const codings = codingsFor(content.shared.context.request);
  if (codings.length === 0) return file;
  const { key, headers, metadata } = file.info;
  const siblings = await Promise.all(codings.map((coding) => siblingOf(content, key + SUFFIXES[coding])));
  const index = siblings.findIndex((sibling) => sibling && sibling.info.size > 0);
  const sibling = siblings[index];
  if (!sibling) return file;
  const info = { ...sibling.info, key, metadata, headers: { ...headers, "content-encoding": codings[index] } };
  return { ...sibling, info };
}
