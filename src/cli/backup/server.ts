import { hasCode, hasKind } from "../../client/errors.ts";
import type { Bytes } from "../../client/http/transport.ts";
import { type BackupApi, Client, type ExportCursor, type ExportPage } from "../../client/index.ts";
import { CliError } from "../../local/failure.ts";
import type { BucketRecord, Position, StoredPiece } from "../../protocol/backup/shapes.ts";
import { applyChanges, createTables, createTriggers, readPage, schemaOf } from "../../protocol/backup/tables.ts";
import type { Credentials } from "../credentials.ts";
import type { DatabaseFile } from "./database-file.ts";

const TIMEOUT_MS = 300_000;
/** With 5,000 changes a page, a copy that is still behind after this many pages will never catch up. */
const MAX_CATCH_UP_PAGES = 2000;

/** Moves whole databases between a deployment and a backup's files, through the library's backup steps. */
export class BackupServer {
  readonly api: BackupApi;
  private readonly client: Client;
  /** The ids of the pieces that the server has found damaged, so that their retries are waited for only once. */
  private readonly unreadable = new Set<string>();

  constructor(credentials: Credentials) {
    this.client = new Client({ ...credentials, timeoutMs: TIMEOUT_MS });
    this.api = this.client.backup;
  }

  get endpoint(): string {
    return this.client.endpoint;
  }

  buckets(): Promise<BucketRecord[]> {
    return Array.fromAsync(this.api.listBuckets());
  }

  async projectCount(): Promise<number> {
    return (await Array.fromAsync(this.client.listProjects())).length;
  }

  /** Copies the Registry, or the Catalog of the bucket with this id, into an empty file. */
  async exportInto(database: string, { sql }: DatabaseFile): Promise<void> {
    const { schema, ...transfer } = await this.api.beginExport(database);
    try {
      sql("BEGIN");
      createTables(sql, schema);
      let catchingUp = 0;
      for (let cursor: ExportCursor | undefined = { table: 0 }; cursor; ) {
        if ("note" in cursor && ++catchingUp > MAX_CATCH_UP_PAGES) {
          throw new CliError("A bucket changes faster than this connection can copy it. Try again at a quieter time.");
        }
        const page: ExportPage = await this.api.readExport(transfer, cursor);
        applyChanges(sql, schema, page.changes);
        cursor = page.next;
      }
      createTriggers(sql, schema);
      sql("COMMIT");
    } finally {
      // An export that is not ended stops by itself.
      await this.api.endExport(transfer).catch(() => {});
    }
  }

  /** Replaces a database with a file's. `meanwhile` runs once a Catalog has stopped serving and purging. */
  async importFrom(database: string, { sql }: DatabaseFile, meanwhile?: () => Promise<void>): Promise<void> {
    const schema = schemaOf(sql);
    const transfer = await this.api.beginImport(database, schema);
    await meanwhile?.();
    let from: Position | undefined = { table: 0 };
    for (let page = 0; from; page++) {
      const { changes, next } = readPage(sql, schema, from);
      await this.api.writeImport(transfer, { page, changes });
      from = next;
    }
    await this.api.finishImport(transfer);
  }

  /** Those of the pieces that are missing or damaged in R2. */
  async faulty(
    bucketId: string,
    pieces: StoredPiece[],
    options: { deep: boolean; liveOnly: boolean },
  ): Promise<StoredPiece[]> {
    const faults = await this.api.checkPieces(bucketId, pieces, options);
    return pieces.filter(({ piece }) => piece in faults);
  }

  /** Undefined if R2 does not have the piece, or cannot read all of it. */
  async readPiece(bucketId: string, piece: StoredPiece): Promise<Bytes | undefined> {
    if (this.unreadable.has(piece.piece)) return undefined;
    try {
      return await this.api.readPiece(bucketId, piece);
    } catch (error) {
      if (hasCode(error, "NotFound")) return undefined;
      // A damaged piece breaks its reply just as a bad network does. The server can tell which it was.
      if (!hasKind(error, "unavailable")) throw error;
      if ((await this.faulty(bucketId, [piece], { deep: true, liveOnly: false })).length === 0) throw error;
      this.unreadable.add(piece.piece);
      return undefined;
    }
  }
}
