import { randomBytes } from "node:crypto";
import { createWriteStream } from "node:fs";
import { chmod, lstat, mkdir, realpath, rename, rm, stat, utimes } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Download } from "../../client/index.ts";
import { unlessMissing } from "../../client/queue/job-store.ts";
import { CliError } from "../../local/failure.ts";
import { systemCode } from "../../local/text-file.ts";

/** On Windows: separators, drive letters and streams, names that lose their ending, and devices. */
const UNSAFE_ON_WINDOWS = /[\\:<>"|?*\p{Cc}]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/iu;

/** Why a part of a key cannot be a path inside a folder, if it cannot. */
export function whyUnsafe(name: string, platform: string = process.platform): string | undefined {
  for (const segment of name.split("/")) {
    if (segment === "") return "it has an empty segment";
    if (segment === "." || segment === "..") return `it has a "${segment}" segment`;
    if (segment.includes("\0")) return "it has a NUL character";
    if (platform === "win32" && UNSAFE_ON_WINDOWS.test(segment)) return `Windows cannot have the name "${segment}"`;
  }
  return undefined;
}

/** The form in which the usual disks of macOS and Windows compare names. */
export function foldedName(name: string): string {
  return name.normalize().toLowerCase();
}

/** Each name that would be the same file as an earlier one, with that one. */
export function clashingNames(names: readonly string[], platform: string = process.platform): Map<string, string> {
  const first = new Map<string, string>();
  const clashes = new Map<string, string>();
  for (const name of platform === "darwin" || platform === "win32" ? names : []) {
    const earlier = first.get(foldedName(name));
    if (earlier === undefined) first.set(foldedName(name), name);
    else clashes.set(name, earlier);
  }
  return clashes;
}

/** Every key is turned into a path by this function. `name` has slashes on every system. */
export function pathInside(folder: string, name: string): string {
  const fault = whyUnsafe(name);
  if (!fault) return join(folder, name);
  throw new CliError(`This key cannot be a file inside ${folder}: ${fault}. Rename the object, or use --exclude.`);
}

/** Makes the folders above `name`. A link among them could lead anywhere, so it is refused. */
export async function makeParents(folder: string, name: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  let path = folder;
  for (const segment of name.split("/").slice(0, -1)) {
    path = join(path, segment);
    await mkdir(path).catch((error: unknown) => {
      if (systemCode(error) !== "EEXIST") throw error;
    });
    const found = await lstat(path);
    if (found.isSymbolicLink()) throw new CliError(`${path} is a symbolic link, and a download does not follow one.`);
    if (!found.isDirectory()) throw new CliError(`${path} is a file, and this key needs a folder there.`);
  }
}

/** Replaces whatever is at `path` in one step, once every byte has arrived and is verified. It follows no link. */
export async function replaceFile(path: string, download: Download): Promise<void> {
  const old = await lstat(path).catch(unlessMissing);
  if (old?.isDirectory()) throw new CliError(`${path} is a folder, and this key needs a file there.`);
  const mode = old?.isFile() ? old.mode & 0o777 : undefined;
  const draft = join(dirname(path), `.selvedge-${randomBytes(6).toString("hex")}.part`);
  try {
    // The flush matters when `mv` deletes the object next.
    await pipeline(download, createWriteStream(draft, { flags: "wx", mode, flush: true }));
    if (mode !== undefined) await chmod(draft, mode);
    await utimes(draft, new Date(), download.info.lastModified);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

/** For a path that the user typed in full, which may be a link, a pipe or a device such as /dev/null. */
export async function writeTypedPath(path: string, download: Download): Promise<void> {
  const found = await stat(path).catch(unlessMissing);
  if (found && !found.isFile()) return pipeline(download, createWriteStream(path));
  await mkdir(dirname(path), { recursive: true });
  await replaceFile(found ? await realpath(path) : path, download);
}
