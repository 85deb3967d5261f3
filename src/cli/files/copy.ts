import { stat } from "node:fs/promises";
import { basename } from "node:path";
import { hasCode } from "../../client/errors.ts";
import type { Client, ObjectInfo } from "../../client/index.ts";
import { hasAttributes } from "../../client/objects/object-info.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { asFolder, formatLocation } from "../location.ts";
import { wantsJson, warn } from "../output.ts";
import { attributesFrom, type TransferFlags } from "./flags.ts";
import { checkDifferent, type Folder, sourceEntries, transferAll } from "./folders.ts";
import { clashingNames } from "./local-paths.ts";
import { formatPlace, type Place, parsePlace, type Remote } from "./place.ts";
import { openSession, type Session } from "./session.ts";
import { type Transfer, transferOne } from "./transfer.ts";

export interface CopyFlags extends TransferFlags {
  recursive?: boolean;
  versionId?: string;
}

function usage(message: string): CliError {
  return new CliError(message, EXIT.usage);
}

/** `stat`, with `advice` when the key turns out to be a folder. */
export async function statObject(
  client: Client,
  place: Remote,
  advice: string,
  signal?: AbortSignal,
): Promise<ObjectInfo> {
  const { bucket, key, versionId } = place;
  const isFolder = usage(`${formatLocation(place)} is a folder. ${advice}`);
  if (key === "") throw isFolder;
  return client.stat(bucket, key, { versionId, signal }).catch(async (error: unknown) => {
    if (!hasCode(error, "NoSuchKey")) throw error;
    const inside = client.listObjects(bucket, { prefix: asFolder(key), pageSize: 1, signal });
    const { done } = await inside.next().catch(() => ({ done: true }));
    if (!done) throw isFolder;
    const hint = key.includes("*") ? ' A key has no wildcards: use -r with --exclude "*" --include PATTERN.' : "";
    throw new CliError(`There is no object at ${formatLocation(place)}.${hint}`, EXIT.notFound);
  });
}

async function sizeOf({ client, signal }: Session, from: Place): Promise<number | undefined> {
  if (from.kind === "pipe") return undefined;
  if (from.kind === "remote") {
    const { size } = await statObject(client, from, "Add --recursive.", signal);
    if (size === 0 && from.key.endsWith("/")) throw usage(`${formatPlace(from)} is a folder. Add --recursive.`);
    return size;
  }
  const found = await stat(from.path);
  if (found.isDirectory()) throw usage(`${from.path} is a folder. Add --recursive.`);
  return found.size;
}

async function isFolder(place: Place): Promise<boolean> {
  if (place.kind !== "local") return place.kind === "remote" && asFolder(place.key) === place.key;
  return place.path.endsWith("/") || ((await stat(place.path).catch(() => undefined))?.isDirectory() ?? false);
}

function nameOf(from: Place): string {
  if (from.kind === "pipe") throw usage("Standard input has no name. Give the whole key, as in s3://BUCKET/NAME.");
  return from.kind === "local" ? basename(from.path) : from.key.slice(from.key.lastIndexOf("/") + 1);
}

/** A single source that is sent to a folder keeps its name. */
async function targetOf(from: Place, to: Place): Promise<Transfer["to"]> {
  if (to.kind === "pipe" || !(await isFolder(to))) return to;
  return to.kind === "local"
    ? { kind: "inside", folder: to.path, name: nameOf(from) }
    : { ...to, key: to.key + nameOf(from) };
}

async function copyOne(session: Session, from: Place, to: Place, isMove: boolean): Promise<void> {
  const size = await sizeOf(session, from);
  if (from.kind !== "pipe" && !session.filter.takes(nameOf(from))) return;
  session.tally.bar.expect(size ?? 0);
  await transferOne(session, { from, to: await targetOf(from, to), size, isMove });
}

export function asFolders(from: Place, to: Place): [Folder, Folder] {
  if (from.kind === "pipe" || to.kind === "pipe") throw usage('"-" stands for one file, and this needs a folder.');
  checkDifferent(from, to);
  return [from, to];
}

async function copyFolder(session: Session, source: Place, target: Place, isMove: boolean): Promise<void> {
  const [from, to] = asFolders(source, target);
  // Moving through a link would delete files outside the folder.
  const entries = await sourceEntries(session, from, to, { links: isMove ? "keep" : "follow" });
  const files = entries.filter((entry) => {
    const isLink = entry.kind === "local" && entry.isLink;
    if (isLink) warn(`Skipping ${entry.path}: mv does not follow a symbolic link.`);
    return !isLink;
  });
  await transferAll(session, files, to, isMove);
}

/** If two sources have the same name, one would overwrite the other, and `mv` would delete both. */
function checkNamesDiffer(sources: Place[], to: Place): void {
  const names = sources.map(nameOf);
  const twice = names.find((name, index) => names.indexOf(name) < index);
  const clash = twice ?? (to.kind === "local" ? clashingNames(names).keys().next().value : undefined);
  if (clash) throw usage(`Two sources would both become "${clash}" in ${formatPlace(to)}. Send them one at a time.`);
}

export function checkSides(from: Place, to: Place, flags: TransferFlags): void {
  if (to.kind === "remote") return;
  if (from.kind !== "remote") {
    throw usage(
      `${formatPlace(from)} and ${formatPlace(to)} are both local. One must be a location such as s3://BUCKET/KEY.`,
    );
  }
  if (hasAttributes(attributesFrom(flags)))
    throw usage("A file has no content headers or metadata. Leave those flags out.");
}

/** `cp` and `mv`. The last of `paths` is the target. */
export async function copy(paths: string[], flags: CopyFlags, isMove: boolean): Promise<void> {
  const { recursive, versionId } = flags;
  const sources = paths.map(parsePlace);
  const to = sources.pop();
  if (!to || sources.length === 0) throw usage("Give a source and a target, as in: selvedge cp FILE s3://BUCKET/");
  for (const from of sources) checkSides(from, to, flags);
  if (sources.length > 1 && (recursive || !(await isFolder(to)))) {
    throw usage("Several sources must be files, and their target a folder that ends with a slash.");
  }
  if (sources.length > 1) checkNamesDiffer(sources, to);
  if (isMove && [to, ...sources].some(({ kind }) => kind === "pipe")) throw usage('mv does not take "-". Use cp.');
  if (versionId && (recursive || sources.length > 1 || sources[0]?.kind !== "remote")) {
    throw usage("--version-id needs one object as the source.");
  }
  if (to.kind === "pipe" && wantsJson())
    throw usage("--json cannot be used when the object's bytes go to standard output.");
  const session = await openSession({ ...flags, quiet: flags.quiet || (to.kind === "pipe" && !flags.dryRun) });
  await session.tally.runAndReport(async () => {
    for (const source of sources) {
      const from = source.kind === "remote" ? { ...source, versionId } : source;
      await (recursive ? copyFolder : copyOne)(session, from, to, isMove).catch((error: unknown) => {
        if (sources.length === 1) throw error;
        session.tally.failed(formatPlace(from), error);
      });
    }
    return undefined;
  });
}
