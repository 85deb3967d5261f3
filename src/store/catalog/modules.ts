import { Export } from "../../backup/export.ts";
import { Chores } from "../../durable/chores.ts";
import { Database } from "../../durable/database.ts";
import { type EventModules, openEvents } from "../../events/catalog/modules.ts";
import type { Platform } from "../../platform.ts";
import { OriginNotes } from "../origin/notes.ts";
import { Audit } from "./audit.ts";
import { BucketState } from "./bucket-state.ts";
import { Contents } from "./contents.ts";
import { Deletes } from "./deletes.ts";
import { LifecycleRun } from "./lifecycle-run.ts";
import { Listings } from "./listings.ts";
import { ObjectExpiry } from "./object-expiry.ts";
import { OpenUploads } from "./open-uploads.ts";
import { PieceScan } from "./piece-scan.ts";
import { Reads } from "./reads.ts";
import { Sequence } from "./sequence.ts";
import { SettingChanges } from "./setting-changes.ts";
import { Trash } from "./trash.ts";
import { UploadExpiry } from "./upload-expiry.ts";
import { Versions } from "./versions.ts";
import { Writes } from "./writes.ts";

/** What a Catalog offers to its callers. */
export interface CatalogModules extends EventModules {
  bucket: BucketState;
  settings: SettingChanges;
  reads: Reads;
  listings: Listings;
  writes: Writes;
  deletes: Deletes;
  uploads: OpenUploads;
  trash: Trash;
  scan: PieceScan;
  audit: Audit;
  export: Export;
  originNotes: OriginNotes;
}

export interface OpenCatalog {
  modules: CatalogModules;
  chores: Chores;
}

/** Wires a Catalog's modules, each of which brings its own tables up to date. */
export function openCatalog(
  platform: Platform,
  storage: DurableObjectStorage,
  erase: () => Promise<void>,
): OpenCatalog {
  const { config } = platform;
  const db = new Database(storage);
  const chores = new Chores(storage);
  const bucket = new BucketState(db);
  const sequence = new Sequence(db);
  const events = openEvents(db, platform, chores, bucket, sequence);
  const { outbox } = events;
  const contents = new Contents(db);
  const trash = new Trash(db, platform, chores, bucket, contents);
  const versions = new Versions(db, chores, bucket, trash);
  const uploads = new OpenUploads(db, config, chores, bucket, sequence);
  const reads = new Reads(config, bucket, versions, contents);
  const deletes = new Deletes(db, bucket, sequence, versions, outbox);
  const writes = new Writes(db, config, {
    bucket,
    sequence,
    versions,
    contents,
    trash,
    uploads,
    reads,
    deletes,
    outbox,
  });
  const lifecycle = new LifecycleRun(db, config, chores, bucket, versions, deletes, uploads);
  const settings = new SettingChanges(db, bucket, versions, uploads, lifecycle);
  for (const chore of [
    trash,
    lifecycle,
    new ObjectExpiry(versions, deletes),
    new UploadExpiry(platform, bucket, uploads),
  ]) {
    chores.add(chore);
  }
  const originNotes = new OriginNotes(db);
  const listings = new Listings(db, bucket, versions);
  const scan = new PieceScan(db, config, { bucket, uploads, trash, outbox, chores, erase });
  const audit = new Audit(bucket, versions, contents);
  return {
    chores,
    modules: {
      bucket,
      settings,
      reads,
      listings,
      writes,
      deletes,
      uploads,
      trash,
      scan,
      audit,
      export: new Export(storage),
      originNotes,
      ...events,
    },
  };
}
