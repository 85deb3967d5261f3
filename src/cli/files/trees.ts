import { lstat, readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Client, StoredObject } from "../../client/index.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { systemCode } from "../../local/text-file.ts";
import { asFolder, type Location } from "../location.ts";
import { warn } from "../output.ts";
import { isDataFolder } from "./data-folders.ts";
import type { Filter } from "./filter.ts";

interface Named {
  /** Its path from the top of the tree, with slashes. */
  name: string;
  size: number;
  lastModified: Date;
}

export interface LocalFile extends Named {
  kind: "local";
  path: string;
  /** Set for a link that was not followed. */
  isLink?: boolean;
}

export interface RemoteFile extends Named, StoredObject {
  kind: "remote";
}

export type Entry = LocalFile | RemoteFile;

export interface Walk {
  filter: Filter;
  /** `keep` gives each link as an entry of its own. */
  links: "follow" | "keep";
  /** Called for each file or folder that cannot be read. The walk continues. */
  failed(path: string, error: unknown): void;
}

function unreadable(path: string, error: unknown): unknown {
  if (systemCode(error) !== "ENOENT") return error;
  const cause = path.includes("\ufffd") ? "has a name that is not UTF-8" : "is a broken link, or has just been removed";
  return new CliError(`It ${cause}.`);
}

async function* walkFrom(folder: string, prefix: string, above: string[], walk: Walk): AsyncGenerator<LocalFile> {
  const real = await realpath(folder);
  if (above.includes(real)) return warn(`Skipping ${folder}: it is a link to a folder that holds it.`);
  for (const child of (await readdir(folder)).sort()) {
    const path = join(folder, child);
    const name = prefix + child;
    try {
      const found = await (walk.links === "follow" ? stat(path) : lstat(path));
      if ((found.isDirectory() || found.isSymbolicLink()) && (await isDataFolder(path))) {
        if (walk.filter.enters(name))
          warn(`Skipping ${path}: it is one of Selvedge's own data folders, and holds secrets.`);
      } else if (found.isDirectory()) {
        if (walk.filter.enters(name)) yield* walkFrom(path, `${name}/`, [...above, real], walk);
      } else if (!walk.filter.takes(name)) continue;
      else if (found.isFile() || found.isSymbolicLink()) {
        yield {
          kind: "local",
          name,
          path,
          size: found.size,
          lastModified: found.mtime,
          isLink: found.isSymbolicLink(),
        };
      } else warn(`Skipping ${path}: it is not a regular file.`);
    } catch (error) {
      // A broken link may be a folder on a disk that is not plugged in.
      if (walk.filter.takes(name) || walk.filter.enters(name)) walk.failed(path, unreadable(path, error));
    }
  }
}

export async function* localFiles(folder: string, walk: Walk): AsyncGenerator<LocalFile> {
  if (!(await stat(folder)).isDirectory()) throw new CliError(`${folder} is not a folder.`, EXIT.usage);
  yield* walkFrom(folder, "", [], walk);
}

/** Every object in a folder, markers included. A marker's name is empty or ends with a slash. */
export async function* remoteFiles(
  client: Client,
  { bucket, key }: Location,
  signal: AbortSignal,
): AsyncGenerator<RemoteFile> {
  const prefix = asFolder(key);
  for await (const object of client.listObjects(bucket, { prefix, recursive: true, signal })) {
    yield { ...object, kind: "remote", name: object.key.slice(prefix.length) };
  }
}

/** The empty object that some tools store to stand for a folder. */
export function isFolderMarker(entry: Entry): boolean {
  return entry.kind === "remote" && entry.key.endsWith("/") && entry.size === 0;
}
