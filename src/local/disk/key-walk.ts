import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { systemCode } from "../text-file.ts";
import { partOfName, pathOfFolder } from "./key-paths.ts";

/** A folder with more names than this is remembered, so that listing it page by page reads it only once. */
const LARGE_FOLDER = 1000;

/** R2 sorts by UTF-8 bytes. JavaScript's own order differs only where a surrogate meets U+E000 or above. */
function compareKeys(a: string, b: string): number {
  if (/[\ue000-\uffff]/.test(a) || /[\ue000-\uffff]/.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : Number(a > b);
}

interface Folder {
  prefix: string;
  /** Sorted. A subfolder's ends in a slash. Some may have been deleted since. */
  parts: string[];
  /** Written since the folder was read. */
  added: Set<string>;
}

/** Walks the keys of one bucket's folder in order. */
export class KeyWalk {
  readonly #root: string;
  readonly #reading = new Set<Folder>();
  #remembered: Folder | undefined;

  constructor(root: string) {
    this.#root = root;
  }

  /** Must be told of every key, once its file is in place. */
  added(key: string): void {
    if (this.#remembered && this.#remembered.added.size > LARGE_FOLDER * 100) this.#remembered = undefined;
    for (const folder of [...this.#reading, this.#remembered]) {
      if (!folder || !key.startsWith(folder.prefix)) continue;
      folder.added.add(key.slice(folder.prefix.length, key.indexOf("/", folder.prefix.length) + 1 || undefined));
    }
  }

  /** The keys that start with `prefix` and come after `after`, and perhaps some that have been deleted. */
  async *keys(
    prefix: string,
    after: string | undefined,
    folder = prefix.replace(/[^/]*$/, ""),
  ): AsyncGenerator<string> {
    const parts = await this.#partsOf(folder);
    for (let index = firstToVisit(parts, folder, prefix, after); index < parts.length; index++) {
      const key = folder + parts[index];
      if (!key.startsWith(prefix)) return;
      if (parts[index]?.endsWith("/")) yield* this.keys(prefix, after, key);
      else yield key;
    }
    if (this.#remembered?.prefix === folder) this.#remembered = undefined;
  }

  async #partsOf(prefix: string): Promise<string[]> {
    const folder = this.#remembered?.prefix === prefix ? this.#remembered : await this.#read(prefix);
    if (folder.added.size > 0) {
      const others = folder.parts.filter((part) => !folder.added.has(part));
      folder.parts = others.concat([...folder.added]).sort(compareKeys);
      folder.added.clear();
    }
    return folder.parts;
  }

  async #read(prefix: string): Promise<Folder> {
    const folder: Folder = { prefix, parts: [], added: new Set() };
    this.#reading.add(folder);
    try {
      const entries = await readdir(join(this.#root, pathOfFolder(prefix)), { withFileTypes: true });
      folder.parts = entries.flatMap((entry) => partOfName(entry.name, entry.isDirectory()) ?? []).sort(compareKeys);
    } catch (error) {
      if (systemCode(error) !== "ENOENT" && systemCode(error) !== "ENAMETOOLONG") throw error;
    } finally {
      this.#reading.delete(folder);
    }
    if (folder.parts.length > LARGE_FOLDER) this.#remembered = folder;
    return folder;
  }
}

/** The index of the first part that is, or may hold, a wanted key. */
function firstToVisit(parts: string[], folder: string, prefix: string, after: string | undefined): number {
  const isPassed = (part: string): boolean => {
    const key = folder + part;
    if (compareKeys(key, prefix) < 0) return true;
    return after !== undefined && compareKeys(key, after) <= 0 && !(part.endsWith("/") && after.startsWith(key));
  };
  let [low, high] = [0, parts.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPassed(parts[middle] ?? "")) low = middle + 1;
    else high = middle;
  }
  return low;
}
