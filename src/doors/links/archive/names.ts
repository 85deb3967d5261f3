import { Buffer } from "node:buffer";

const MAX_SEGMENT_BYTES = 255;
const MAX_EXTENSION_LENGTH = 16;

function split(name: string): [stem: string, extension: string] {
  const dot = name.lastIndexOf(".");
  return dot > 0 && name.length - dot <= MAX_EXTENSION_LENGTH ? [name.slice(0, dot), name.slice(dot)] : [name, ""];
}

/** `name`, with `mark` before its extension, in no more bytes than a file system takes. */
function fitted(name: string, mark = ""): string {
  const [stem, extension] = split(name);
  // No code unit takes more than three bytes.
  if (3 * (name.length + mark.length) <= MAX_SEGMENT_BYTES) return stem + mark + extension;
  const room = MAX_SEGMENT_BYTES - Buffer.byteLength(mark + extension);
  const { read } = new TextEncoder().encodeInto(stem, new Uint8Array(room));
  return stem.slice(0, read) + mark + extension;
}

/** A path segment that cannot escape the target folder on any system, and has no control characters. */
function safeSegment(segment: string, isFirst: boolean): string {
  // Windows drops the dots and spaces that end a name.
  if (/^[. ]*$/.test(segment)) return "_".repeat(Math.min(segment.length, 3) || 1);
  const name = segment.replace(/[\p{Cc}\\]/gu, "_");
  return fitted(isFirst ? name.replace(/^([a-z]):/i, "$1_") : name);
}

interface Directory {
  /** Its name in the keys. */
  segment: string;
  path: string;
  /** The names in it, with how often each has been asked for. */
  taken: Map<string, number>;
}

/** Keys may use one name for both a file and a folder, which a disk cannot. The later one gets a number. */
function claim({ path, taken }: Directory, segment: string): string {
  const wanted = safeSegment(segment, path === "");
  let name = wanted;
  for (let count = taken.get(wanted) ?? 0; taken.has(name); ) {
    taken.set(wanted, ++count);
    name = fitted(wanted, ` (${count})`);
  }
  taken.set(name, 1);
  return path + name;
}

/**
 * Gives each key a path of its own that is safe to unpack. Keys must come in the order of a listing, so that
 * only the folders above the latest need be remembered.
 */
export class ArchiveNames {
  private readonly open: Directory[] = [];
  private readonly root: Directory = { segment: "", path: "", taken: new Map() };

  /** `relative` is the key without the archive's prefix. One that ends in a slash is a folder. */
  pathFor(relative: string): string {
    const segments = relative.split("/");
    const last = segments.pop() ?? "";
    let parent = this.root;
    for (const [depth, segment] of segments.entries()) {
      if (this.open[depth]?.segment !== segment) {
        this.open.length = depth;
        this.open.push({ segment, path: `${claim(parent, segment)}/`, taken: new Map() });
      }
      parent = this.open[depth] ?? parent;
    }
    return last === "" ? parent.path : claim(parent, last);
  }
}
