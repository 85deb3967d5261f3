import { open, readdir } from "node:fs/promises";
import { dirname, join } from "node:path";

/** Makes the names in a folder survive a power cut. Syncing a file covers its bytes, but not its name. */
export async function syncFolder(path: string): Promise<void> {
  // Windows cannot sync a folder. NTFS journals its names.
  if (process.platform === "win32") return;
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

/** Syncs the folders above `path`, as far as the one that holds `top`. */
export async function syncParents(path: string, top: string): Promise<void> {
  for (let folder = path; folder.length >= top.length && folder !== dirname(folder); folder = dirname(folder)) {
    await syncFolder(dirname(folder));
  }
}

/** Syncs a folder and the folders in it, `depth` levels down. */
export async function syncTree(path: string, depth: number): Promise<void> {
  const entries = depth > 0 ? await readdir(path, { withFileTypes: true }) : [];
  const folders = entries.filter((entry) => entry.isDirectory());
  await Promise.all([syncFolder(path), ...folders.map(({ name }) => syncTree(join(path, name), depth - 1))]);
}
