import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type Bindings, bucketsOf } from "./bindings.ts";
import { type DiskStore, openBuckets, startDiskStore } from "./disk/disk-store.ts";
import type { FreeSpace } from "./disk/free-space.ts";
import { moveFromSimulator } from "./disk/from-simulator.ts";
import { syncFolder } from "./folder-sync.ts";

/** Miniflare does not sync these, so a power cut may leave entries that are cut short. They hold only copies. */
const CACHES = ["kv", "cache"];

/** Brings a data folder's state up to date after an upgrade or a crash, and serves its R2 buckets. */
export async function startDiskStorage(
  state: string,
  bindings: Bindings,
  space: FreeSpace,
  log: (line: string) => void,
): Promise<DiskStore> {
  await Promise.all(CACHES.map((name) => rm(join(state, name), { recursive: true, force: true })));
  const buckets = await openBuckets(join(state, "objects"), [...bucketsOf(bindings).values()]);
  await syncFolder(state);
  await moveFromSimulator(state, buckets, log);
  space.check();
  return startDiskStore(buckets, space);
}
