import { randomUUID } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { DurableNames } from "./durable-names.ts";
import { pathOfKey } from "./key-paths.ts";
import { KeyWalk } from "./key-walk.ts";
import { type Header, type ObjectFile, openObjectFile, type Stored, writeObjectFile } from "./object-file.ts";

const HEADS_AT_ONCE = 50;

export type Listed = Stored & { key: string };

/** One R2 bucket as a folder, with a file for each object. A write or a delete is on disk when it returns. */
export class DiskBucket {
  readonly #folder: string;
  readonly #drafts: string;
  readonly #names: DurableNames;
  readonly #walk: KeyWalk;

  /** @param drafts A folder on the same disk for files that are being written. */
  constructor(folder: string, drafts: string) {
    this.#folder = folder;
    this.#drafts = drafts;
    this.#names = new DurableNames(folder);
    this.#walk = new KeyWalk(folder);
  }

  /** After a failure or a crash, the key has its old object or the whole new one. */
  async put(key: string, body: AsyncIterable<Uint8Array>, headerFor: (md5: string) => Header): Promise<Stored> {
    const path = this.#pathOf(key);
    const draft = join(this.#drafts, randomUUID());
    try {
      const stored = await writeObjectFile(draft, body, headerFor);
      const synced = this.#names.add(draft, path);
      this.#walk.added(key);
      await synced;
      return stored;
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }

  /** @param readAhead How many of the object's first bytes the caller may want. */
  open(key: string, readAhead = 0): Promise<ObjectFile | undefined> {
    return openObjectFile(this.#pathOf(key), readAhead);
  }

  async head(key: string): Promise<Stored | undefined> {
    using file = await this.open(key);
    return file?.stored;
  }

  delete(keys: string[]): Promise<void> {
    return this.#names.remove(keys.map((key) => this.#pathOf(key)));
  }

  /** The first `limit` objects whose keys start with `prefix` and come after `after`. */
  async list(prefix: string, after: string | undefined, limit: number): Promise<Listed[]> {
    const objects: Listed[] = [];
    let keys: string[] = [];
    const readHeads = async (): Promise<void> => {
      const heads = await Promise.all(keys.map(async (key) => ({ key, stored: await this.head(key) })));
      for (const { key, stored } of heads) if (stored) objects.push({ ...stored, key });
      keys = [];
    };
    for await (const key of this.#walk.keys(prefix, after)) {
      keys.push(key);
      if (keys.length >= Math.min(HEADS_AT_ONCE, limit - objects.length)) await readHeads();
      if (objects.length === limit) break;
    }
    await readHeads();
    return objects;
  }

  #pathOf(key: string): string {
    return join(this.#folder, pathOfKey(key));
  }
}

/** Opens the buckets under `folder`, and deletes the files that a crash left half written. */
export async function openBuckets(folder: string, names: string[]): Promise<Map<string, DiskBucket>> {
  // No bucket's name starts with a dot.
  const drafts = join(folder, ".drafts");
  await rm(drafts, { recursive: true, force: true });
  await mkdir(drafts, { recursive: true, mode: 0o700 });
  return new Map(names.map((name) => [name, new DiskBucket(join(folder, name), drafts)]));
}
