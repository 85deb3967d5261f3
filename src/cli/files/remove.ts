import { rm, rmdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CliError, EXIT } from "../failure.ts";
import { formatLocation, parseLocation } from "../location.ts";
import { warn } from "../output.ts";
import { statObject } from "./copy.ts";
import type { SelectionFlags } from "./flags.ts";
import type { Folder } from "./folders.ts";
import { openSession, type Session } from "./session.ts";
import { type Entry, remoteFiles } from "./trees.ts";

export interface RemoveFlags extends SelectionFlags {
  recursive?: boolean;
  versionId?: string;
}

/** How many deletions are reported at once. */
const ROUND = 1000;

async function deleteKeys(
  { client, flags, signal, tally }: Session<SelectionFlags>,
  bucket: string,
  keys: string[],
): Promise<void> {
  const failed = flags.dryRun ? [] : (await client.deleteObjects(bucket, keys, { signal })).failed;
  const errors = new Map(failed.map(({ key, error }) => [key, error]));
  for (const key of keys) {
    if (errors.has(key)) tally.failed(formatLocation({ bucket, key }), errors.get(key));
    else tally.deleted(formatLocation({ bucket, key }));
  }
}

/** Also removes each folder that this leaves empty, up to and not including the top one. */
async function deleteFile(folder: string, name: string): Promise<void> {
  await rm(join(folder, name), { force: true });
  for (let above = dirname(name); above !== "."; above = dirname(above)) {
    if (
      !(await rmdir(join(folder, above)).then(
        () => true,
        () => false,
      ))
    )
      return;
  }
}

export async function removeEntries(
  session: Session<SelectionFlags>,
  folder: Folder,
  entries: Iterable<Entry> | AsyncIterable<Entry>,
): Promise<void> {
  const { flags, filter, signal, tally } = session;
  const keys: string[] = [];
  for await (const entry of entries) {
    signal.throwIfAborted();
    if (!filter(entry.name)) continue;
    if (entry.kind === "remote") {
      if (keys.push(entry.key) === ROUND) await deleteKeys(session, entry.bucket, keys.splice(0));
    } else if (folder.kind === "local") {
      await (flags.dryRun ? Promise.resolve() : deleteFile(folder.path, entry.name)).then(
        () => tally.deleted(entry.path),
        (error: unknown) => tally.failed(entry.path, error),
      );
    }
  }
  if (folder.kind === "remote") await deleteKeys(session, folder.bucket, keys);
}

async function removeOne(session: Session<RemoveFlags>, bucket: string, key: string): Promise<void> {
  const { client, flags, filter, signal, tally } = session;
  const { versionId, dryRun } = flags;
  if (!filter(key.slice(key.lastIndexOf("/") + 1))) return;
  // S3 would report success for a folder, and delete nothing. A missing object is no error, as with `aws s3 rm`.
  await statObject(client, { kind: "remote", bucket, key, versionId }, "Add --recursive.", signal).catch(
    (error: unknown) => {
      if (error instanceof CliError && error.exitCode === EXIT.usage) throw error;
      if (error instanceof CliError) warn(error.message);
    },
  );
  if (!dryRun) await client.deleteObject(bucket, key, { versionId, signal });
  tally.deleted(formatLocation({ bucket, key }));
}

export async function remove(texts: string[], flags: RemoveFlags): Promise<void> {
  const locations = texts.map(parseLocation);
  if (flags.versionId && (flags.recursive || locations.length > 1))
    throw new CliError("--version-id needs one object.", EXIT.usage);
  const session = await openSession(flags);
  await session.tally.around(async () => {
    for (const location of locations) {
      const folder = { kind: "remote", ...location } as const;
      if (flags.recursive) await removeEntries(session, folder, remoteFiles(session.client, folder, session.signal));
      else await removeOne(session, location.bucket, location.key);
    }
    return undefined;
  });
}
