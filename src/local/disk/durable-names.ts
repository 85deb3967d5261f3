import { existsSync, mkdirSync, renameSync, rmdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname } from "node:path";
import { syncFolder, syncParents } from "../folder-sync.ts";
import { systemCode } from "../text-file.ts";

const MAX_KNOWN_FOLDERS = 10_000;

/** Adds and removes files under one root. Each change is on disk when its call returns. */
export class DurableNames {
  /** The folders that exist, each with the sync of its own name and of its parents' names. */
  readonly #known = new Map<string, Promise<void>>();
  readonly #syncs = new Map<string, { running: Promise<void>; next?: Promise<void> }>();
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  /** Renames a synced file to `path`, replacing any file there. The rename is done before this first waits. */
  async add(draft: string, path: string): Promise<void> {
    // These calls block, so that no removal of the empty folder can come between them.
    const folder = dirname(path);
    if (!existsSync(folder)) {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      this.#known.delete(folder);
    }
    renameSync(draft, path);
    await Promise.all([this.#syncParents(folder), this.#sync(folder)]);
  }

  /** Removes those of the files that exist, and the folders that this leaves empty. */
  async remove(paths: string[]): Promise<void> {
    await Promise.all(paths.map((path) => rm(path, { force: true })));
    const folders = [...new Set(paths.map((path) => dirname(path)))];
    await Promise.all(folders.map((folder) => this.#sync(folder)));
    for (const folder of folders) this.#prune(folder);
  }

  #prune(folder: string): void {
    if (folder.length <= this.#root.length) return;
    try {
      rmdirSync(folder);
    } catch {
      return;
    }
    this.#known.delete(folder);
    this.#prune(dirname(folder));
  }

  #syncParents(folder: string): Promise<void> {
    const known = this.#known.get(folder);
    if (known) return known;
    if (this.#known.size >= MAX_KNOWN_FOLDERS) this.#known.clear();
    const synced = syncParents(folder, this.#root);
    this.#known.set(folder, synced);
    synced.catch(() => this.#known.delete(folder));
    return synced;
  }

  /** A sync that has begun may miss this change, so all the changes made while it runs share the one after it. */
  #sync(folder: string): Promise<void> {
    const current = this.#syncs.get(folder);
    if (current) {
      const again = (): Promise<void> => this.#sync(folder);
      current.next ??= current.running.then(again, again);
      return current.next;
    }
    const running = syncFolder(folder)
      .catch((error: unknown) => {
        if (systemCode(error) !== "ENOENT") throw error;
      })
      .finally(() => this.#syncs.delete(folder));
    this.#syncs.set(folder, { running });
    return running;
  }
}
