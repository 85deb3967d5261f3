import { ServiceError } from "../../../base/errors.ts";
import type { Sendable } from "../send.ts";
import { byteOrdered, filesOf, type Listed, type Member, unreadable } from "./directory.ts";

/** A member's name may have 64 KiB. One that is longer than any real path could not be put in a link. */
const MAX_NAME_LENGTH = 1024;

/** The same file, holding its own record and no longer the chunk that it came in. */
function detached(file: Listed): Listed {
  const member = file.read();
  return { sortKey: byteOrdered(member.name), read: () => member };
}

/** The first `count` members after `cursor`, by name. The directory is not sorted, so all of it is read. */
export async function membersAfter(zip: Sendable, cursor: string, count: number): Promise<Member[]> {
  const after = byteOrdered(cursor);
  let kept: Listed[] = [];
  for await (const files of filesOf(zip)) {
    if (files.some((file) => file.sortKey.length > MAX_NAME_LENGTH && file.read().name.length > MAX_NAME_LENGTH)) {
      throw unreadable(`The zip has a name of over ${MAX_NAME_LENGTH} characters. Download it to open it.`);
    }
    const last = kept[count - 1]?.sortKey;
    const candidates = files.filter(({ sortKey }) => sortKey > after && (last === undefined || sortKey < last));
    if (candidates.length === 0) continue;
    const earlier = new Set(kept);
    kept = [...kept, ...candidates]
      .sort((a, b) => (a.sortKey < b.sortKey ? -1 : a.sortKey === b.sortKey ? 0 : 1))
      .slice(0, count)
      .map((file) => (earlier.has(file) ? file : detached(file)));
  }
  return kept.map((file) => file.read());
}

export async function findMember(zip: Sendable, name: string): Promise<Member> {
  const wanted = byteOrdered(name);
  for await (const files of filesOf(zip)) {
    const file = files.find(({ sortKey }) => sortKey === wanted);
    if (file) return file.read();
  }
  throw new ServiceError("NotFound", "The zip has no file of this name.");
}
