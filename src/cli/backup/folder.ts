import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as v from "valibot";
import { CliError, EXIT } from "../../local/failure.ts";
import { readTextFile, systemCode } from "../../local/text-file.ts";
import { bucketShape, logDestinationsShape, type StoredPiece } from "../../protocol/backup/shapes.ts";
import { DatabaseFile } from "./database-file.ts";

const SNAPSHOT_NAME = /^\d{8}T\d{6}\.\d{3}Z$/;
const DRAFT = "unfinished";
const PRIVATE = 0o700;

const manifestShape = v.object({
  format: v.literal(1),
  createdAt: v.string(),
  endpoint: v.string(),
  keyChecks: v.array(v.string()),
  hasPieces: v.boolean(),
  buckets: v.array(
    v.object({
      ...bucketShape.entries,
      objects: v.number(),
      pieces: v.number(),
      bytes: v.number(),
      /** Present if the bucket is logged. */
      logDestinations: v.optional(logDestinationsShape),
    }),
  ),
  /** The SHA-256 of each database's file. */
  digests: v.record(v.string(), v.string()),
});

export type Manifest = v.InferOutput<typeof manifestShape>;

export function md5Of(bytes: Uint8Array): string {
  return createHash("md5").update(bytes).digest("hex");
}

export async function digestOfFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

function unlessMissing(error: unknown): undefined {
  if (systemCode(error) === "ENOENT") return undefined;
  throw error;
}

export async function namesIn(folder: string): Promise<string[]> {
  return ((await readdir(folder).catch(unlessMissing)) ?? []).sort();
}

/** `database` is "registry" or a bucket's id. */
export function databasePath(snapshotPath: string, database: string): string {
  return join(snapshotPath, `${database}.sqlite`);
}

/** The Registry and the Catalogs at one time. */
export class Snapshot {
  constructor(
    readonly name: string,
    readonly path: string,
    readonly manifest: Manifest,
  ) {}

  open(database: string): DatabaseFile {
    return new DatabaseFile(databasePath(this.path, database));
  }

  /** Throws unless the file is as the backup wrote it. */
  async check(database: string): Promise<void> {
    const path = databasePath(this.path, database);
    const digest = await digestOfFile(path).catch(unlessMissing);
    if (digest !== undefined && digest === this.manifest.digests[database]) return;
    throw new CliError(`${path} is ${digest ? "damaged" : "missing"}. Try another --snapshot.`, EXIT.damaged);
  }

  /** All of its buckets, or the one of that name. */
  buckets(name: string | undefined): Manifest["buckets"] {
    const buckets = this.manifest.buckets.filter((bucket) => bucket.name === (name ?? bucket.name));
    if (name === undefined || buckets.length > 0) return buckets;
    throw new CliError(`The snapshot ${this.name} has no bucket "${name}". Try an earlier --snapshot.`, EXIT.notFound);
  }
}

/** A folder of snapshots, and the pieces that they share. A piece never changes, so each is kept once. */
export class BackupFolder {
  readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Laid out as the R2 bucket is. */
  get piecesPath(): string {
    return join(this.path, "pieces", "p1");
  }

  snapshotPath(name = DRAFT): string {
    return join(this.path, "snapshots", name);
  }

  /** Excludes a second writer, which could prune what this one needs. The lock is released if the process dies. */
  async lock(): Promise<Disposable> {
    await mkdir(this.path, { recursive: true, mode: PRIVATE }).catch((error: unknown) => {
      throw systemCode(error) === "EEXIST" ? new CliError(`${this.path} is a file, not a folder.`, EXIT.usage) : error;
    });
    const lock = new DatabaseSync(join(this.path, "lock"));
    try {
      lock.exec("BEGIN EXCLUSIVE");
      return lock;
    } catch (error) {
      lock.close();
      throw /locked/.test(String(error)) ? new CliError(`Another backup is writing to ${this.path}.`) : error;
    }
  }

  /** Oldest first. */
  async snapshotNames(): Promise<string[]> {
    return (await namesIn(dirname(this.snapshotPath()))).filter((name) => SNAPSHOT_NAME.test(name));
  }

  /** The newest, unless one is named. */
  async snapshot(wanted?: string): Promise<Snapshot> {
    const name = (await this.snapshotNames()).findLast((each) => each === (wanted ?? each));
    if (name === undefined) {
      const which = wanted === undefined ? "" : ` ${wanted}. "selvedge backup list" shows those that it has`;
      throw new CliError(`${this.path} has no snapshot${which}.`, EXIT.notFound);
    }
    const file = join(this.snapshotPath(name), "manifest.json");
    const json = v.pipe(v.string(), v.parseJson(), manifestShape);
    const parsed = v.safeParse(json, await readTextFile(file));
    if (parsed.success) return new Snapshot(name, this.snapshotPath(name), parsed.output);
    const [issue] = parsed.issues;
    const field = v.getDotPath(issue);
    const isNewer = field === "format" && typeof issue.input === "number";
    const fault = field === null ? "it is not a JSON object" : `"${field}" is missing or malformed`;
    throw new CliError(`Cannot use ${file}: ${isNewer ? "it was made by a newer release" : fault}.`, EXIT.damaged);
  }

  /** An empty folder for a new snapshot, which is ignored until `finishDraft`. */
  async newDraft(): Promise<string> {
    await rm(this.snapshotPath(), { recursive: true, force: true });
    await mkdir(this.snapshotPath(), { recursive: true, mode: PRIVATE });
    return this.snapshotPath();
  }

  async finishDraft(manifest: Manifest): Promise<string> {
    const name = manifest.createdAt.replace(/[-:]/g, "");
    await writeFile(join(this.snapshotPath(), "manifest.json"), JSON.stringify(manifest, null, 2), { flush: true });
    await rename(this.snapshotPath(), this.snapshotPath(name));
    return name;
  }

  async hasPiece(bucketId: string, { piece, size }: StoredPiece): Promise<boolean> {
    return (await stat(join(this.piecesPath, bucketId, piece)).catch(unlessMissing))?.size === size;
  }

  /** Undefined if the piece is not here, or is damaged. */
  async readPiece(bucketId: string, { piece, md5 }: StoredPiece): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const bytes = await readFile(join(this.piecesPath, bucketId, piece)).catch(unlessMissing);
    return bytes && md5Of(bytes) === md5 ? bytes : undefined;
  }

  async writePiece(bucketId: string, piece: string, bytes: Uint8Array): Promise<void> {
    const path = join(this.piecesPath, bucketId, piece);
    if (!existsSync(dirname(path))) await mkdir(dirname(path), { recursive: true, mode: PRIVATE });
    await writeFile(`${path}.${DRAFT}`, bytes, { flush: true });
    await rename(`${path}.${DRAFT}`, path);
  }
}
