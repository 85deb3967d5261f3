import type { ObjectSummary } from "../../store/objects.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import { checkKey, type SharedBucket } from "./shared-bucket.ts";

export const INDEX = "index.html";

/** What a key stands for. */
export type Resolution =
  | { kind: "object"; object: StoredObject }
  /** An object that may be listed and not read. */
  | { kind: "listed"; summary: ObjectSummary }
  | { kind: "folder"; prefix: string }
  | { kind: "add-slash" }
  | { kind: "missing" };

/** Whether a folder has an index or anything else in it, as far as this access may know. */
async function folderExists(shared: SharedBucket, prefix: string): Promise<boolean> {
  if (shared.may("list", { prefix })) return (await shared.list({ prefix, limit: 1 })).entries.length > 0;
  const key = prefix + INDEX;
  return shared.may("read", { key }) && (await shared.find(key)) !== undefined;
}

async function resolveFolder(shared: SharedBucket, prefix: string, readOptions?: ReadOptions): Promise<Resolution> {
  for (const key of [prefix, prefix + INDEX]) {
    const object = shared.may("read", { key }) ? await shared.find(key, readOptions) : undefined;
    if (object && (key !== prefix || object.info.size > 0)) return { kind: "object", object };
    object?.release?.();
  }
  return { kind: "folder", prefix };
}

/**
 * A key that ends in a slash is a non-empty object of that name, else its index.html, else a folder to list. Any
 * other is the object, else a folder that lacks its slash. The empty key is the bucket's listing.
 */
export async function resolveKey(shared: SharedBucket, key: string, readOptions?: ReadOptions): Promise<Resolution> {
  checkKey(key);
  if (key === "") return { kind: "folder", prefix: "" };
  if (key.endsWith("/")) return resolveFolder(shared, key, readOptions);
  const readable = shared.may("read", { key });
  const listable = !readable && shared.may("list", { key });
  const object = readable && (await shared.find(key, readOptions));
  if (object) return { kind: "object", object };
  const summary = listable && (await shared.summary(key));
  if (summary) return { kind: "listed", summary };
  if (await folderExists(shared, `${key}/`)) return { kind: "add-slash" };
  if (!listable) shared.require("read", { key });
  return { kind: "missing" };
}
