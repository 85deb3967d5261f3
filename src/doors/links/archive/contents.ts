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

async function fetchContent(shared: SharedBucket, access: string, { source, ...entry }: Entry): Promise<Content> {
  if (typeof source !== "string") return { ...entry, chunks: source && chunksOf(source) };
  await checkStillInForce(shared.context, access);
  const object = await shared.find(source, { bytes: "all" });
  if (!object) throw changed();
  const { size, modified } = object.info;
  return { path: entry.path, size, modified, chunks: exactly(size, await object.read()) };
}

/** Each entry's content, in order. A file that has gone is a failure, never a gap, and so is a revoked `access`. */
export async function* contentsOf(shared: SharedBucket, access: string, entries: Entry[]): AsyncGenerator<Content> {
  const ahead = new Map<Entry, Promise<Content>>();
  for (const [index, entry] of entries.entries()) {
    const content = ahead.get(entry) ?? fetchContent(shared, access, entry);
    ahead.delete(entry);
    for (const later of entries.slice(index + 1, index + 1 + FILES_AHEAD)) {
      if (Math.max(entry.size, later.size) > MAX_AHEAD_BYTES) break;
      if (ahead.has(later)) continue;
      const fetching = fetchContent(shared, access, later);
      fetching.catch(() => {});
      ahead.set(later, fetching);
    }
    yield await content;
  }
}
