import { ServiceError } from "../../../base/errors.ts";
import { type Body, chunksOf } from "../../../base/http/body.ts";
import { checkStillInForce } from "../../web/access.ts";
import type { SharedBucket } from "../../web/shared-bucket.ts";
import type { Entry } from "./plan.ts";

/** Small files are fetched ahead, since waiting for each in turn would take most of the time. */
const FILES_AHEAD = 4;
const MAX_AHEAD_BYTES = 256 * 1024;

/** An entry as it is now, with exactly `size` bytes. A folder has none. */
export interface Content extends Omit<Entry, "source"> {
  chunks?: AsyncIterable<Uint8Array>;
}

export function changed(): ServiceError {
  return new ServiceError("OperationAborted", "A file changed while its folder was being packed. Please try again.");
}

async function* exactly(size: number, body: Body): AsyncGenerator<Uint8Array> {
  let left = size;
  for await (const chunk of chunksOf(body, size)) {
    left -= chunk.length;
    yield chunk;
  }
  if (left !== 0) throw new ServiceError("DataLost", "A file does not have its stated length.");
}

/** An entry whose file has been opened. */
interface Opened {
  content: Content;
  /** Cancels whatever of the file has not been read. */
  close?(): Promise<void>;
}

async function open(shared: SharedBucket, access: string, { source, ...entry }: Entry): Promise<Opened> {
  if (typeof source !== "string") return { content: { ...entry, chunks: source && chunksOf(source) } };
  await checkStillInForce(shared.context, access);
  const object = await shared.find(source, { bytes: "all" });
  if (!object) throw changed();
  const { size, modified } = object.info;
  const body = await object.read();
  const chunks = exactly(size, body);
  const close = async (): Promise<void> => {
    await chunks.return(undefined);
    // Ending a generator that never started does not cancel its source.
    if (body instanceof ReadableStream && !body.locked) await body.cancel();
  };
  return { content: { path: entry.path, size, modified, chunks }, close };
}

/**
 * Each entry's content, in order. It fails if a file has gone or `access` is revoked, so an archive never has a gap.
 * However it ends, it closes the files that it has opened.
 */
export async function* contentsOf(shared: SharedBucket, access: string, entries: Entry[]): AsyncGenerator<Content> {
  const unread = new Map<Entry, Promise<Opened>>();
  const opening = (entry: Entry): Promise<Opened> => {
    const opened = unread.get(entry) ?? open(shared, access, entry);
    unread.set(entry, opened);
    return opened;
  };
  try {
    for (const [index, entry] of entries.entries()) {
      const current = opening(entry);
      for (const later of entries.slice(index + 1, index + 1 + FILES_AHEAD)) {
        if (Math.max(entry.size, later.size) > MAX_AHEAD_BYTES) break;
        opening(later).catch(() => {});
      }
      yield (await current).content;
      unread.delete(entry);
    }
  } finally {
    for (const opened of unread.values()) opened.then(({ close }) => close?.()).catch(() => {});
  }
}
