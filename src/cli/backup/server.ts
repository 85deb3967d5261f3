import * as v from "valibot";
import { type ApiRequest, Connection } from "../../client/connection.ts";
import { hasCode } from "../../client/errors.ts";
import type { Bytes, Outgoing } from "../../client/http/transport.ts";
import { CliError } from "../../local/failure.ts";
import type { LogDestinations } from "../../protocol/api/log-destinations.ts";
import {
  type BucketRecord,
  bucketShape,
  changeShape,
  logDestinationsShape,
  type Position,
  type StoredPiece,
  schemaShape,
} from "../../protocol/backup/shapes.ts";
import { applyChanges, createTables, createTriggers, readPage, schemaOf } from "../../protocol/backup/tables.ts";
import type { Credentials } from "../credentials.ts";
import type { DatabaseFile } from "./database-file.ts";

const TIMEOUT_MS = 300_000;
/** With 5,000 changes a page, a copy that is still behind after this many is not gaining. */
const MAX_CATCH_UP_PAGES = 2000;

const exportPage = v.object({ changes: v.array(changeShape), next: v.optional(v.record(v.string(), v.unknown())) });
const bucketPage = v.object({ buckets: v.array(bucketShape), cursor: v.optional(v.string()) });

/** The deployment, through its backup routes. */
export class BackupServer {
  private readonly connection: Connection;

  constructor(private readonly credentials: Credentials) {
    this.connection = new Connection({ ...credentials, timeoutMs: TIMEOUT_MS });
  }

  get endpoint(): string {
    return this.connection.endpoint;
  }

  async keyChecks(): Promise<string[]> {
    return (await this.call({ path: "keys" }, v.object({ keyChecks: v.array(v.string()) }))).keyChecks;
  }

  async checkKeys(keyChecks: string[]): Promise<void> {
    await this.call({ method: "POST", path: "keys", body: { keyChecks } }, v.unknown());
  }

  async buckets(): Promise<BucketRecord[]> {
    const buckets: BucketRecord[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.call({ path: "buckets", query: { cursor } }, bucketPage);
      buckets.push(...page.buckets);
      cursor = page.cursor;
    } while (cursor !== undefined);
    return buckets;
  }

  /** Counts no further than a page. */
  async projectCount(): Promise<number> {
    const reply = v.object({ projects: v.array(v.unknown()) });
    return (await this.connection.api({ path: "/v1/projects", auth: "admin" }, reply)).projects.length;
  }

  async reinstate(bucket: BucketRecord, { dryRun }: { dryRun: boolean }): Promise<void> {
    await this.call({ method: "POST", path: "buckets", body: { bucket, dryRun } }, v.unknown());
  }

  async close({ id }: BucketRecord): Promise<void> {
    await this.call({ method: "DELETE", path: `buckets/${id}` }, v.unknown());
  }

  logDestinations({ projectId, name }: BucketRecord): Promise<LogDestinations> {
    return this.call({ path: `logging/${projectId}/${name}` }, logDestinationsShape);
  }

  async setLogDestinations({ projectId, name }: BucketRecord, body: LogDestinations): Promise<void> {
    await this.call({ method: "PUT", path: `logging/${projectId}/${name}`, body }, v.unknown());
  }

  /** Copies the Registry, or the Catalog of the bucket with this id, into an empty file. */
  async exportInto(database: string, { sql }: DatabaseFile): Promise<void> {
    const begun = v.object({ id: v.string(), schema: schemaShape });
    const { id, schema } = await this.call({ method: "POST", path: `databases/${database}/exports` }, begun);
    const path = `databases/${database}/exports/${id}`;
    try {
      sql("BEGIN");
      createTables(sql, schema);
      let catchingUp = 0;
      for (let cursor: object | undefined = { table: 0 }; cursor; ) {
        if ("note" in cursor && ++catchingUp > MAX_CATCH_UP_PAGES) {
          throw new CliError("A bucket changes faster than this connection can copy it. Try again at a quieter time.");
        }
        const page: v.InferOutput<typeof exportPage> = await this.call(
          { method: "POST", path, body: { cursor } },
          exportPage,
        );
        applyChanges(sql, schema, page.changes);
        cursor = page.next;
      }
      createTriggers(sql, schema);
      sql("COMMIT");
    } finally {
      // An export that is not ended stops by itself.
      await this.call({ method: "DELETE", path }, v.unknown()).catch(() => {});
    }
  }

  /** Replaces a database with a file's. `meanwhile` runs once a Catalog has stopped serving, and purging. */
  async importFrom(database: string, { sql }: DatabaseFile, meanwhile?: () => Promise<void>): Promise<void> {
    const schema = schemaOf(sql);
    const begin = { method: "POST", path: `databases/${database}/imports`, body: { schema } } as const;
    const path = `${begin.path}/${(await this.call(begin, v.object({ id: v.string() }))).id}`;
    await meanwhile?.();
    let from: Position | undefined = { table: 0 };
    for (let page = 0; from; page++) {
      const { changes, next } = readPage(sql, schema, from);
      await this.call({ method: "PUT", path, body: { page, changes } }, v.unknown());
      from = next;
    }
    await this.call({ method: "POST", path }, v.unknown());
  }

  /** Those of the pieces that R2 lacks or has damaged. */
  async faulty(
    bucketId: string,
    pieces: StoredPiece[],
    options: { deep: boolean; liveOnly: boolean },
  ): Promise<StoredPiece[]> {
    const request = { method: "POST", path: `pieces/${bucketId}`, body: { pieces, ...options } } as const;
    const { faults } = await this.call(request, v.object({ faults: v.record(v.string(), v.string()) }));
    return pieces.filter(({ piece }) => piece in faults);
  }

  /** Undefined if R2 does not have it. */
  async readPiece(bucketId: string, { piece, size }: StoredPiece): Promise<Uint8Array | undefined> {
    // The time allowed grows with the size, as it does for an upload.
    const request = { ...this.pieceRequest(`${bucketId}/${piece}`), timeoutMs: TIMEOUT_MS + size / 16 };
    try {
      return await this.connection.transport.send(request, (response) => response.bytes());
    } catch (error) {
      if (hasCode(error, "NotFound")) return undefined;
      throw error;
    }
  }

  async writePiece(bucketId: string, { piece, md5 }: StoredPiece, body: Bytes): Promise<void> {
    const request: Outgoing = { ...this.pieceRequest(`${bucketId}/${piece}?md5=${md5}`), method: "PUT", body };
    await this.connection.transport.send(request, (response) => response.arrayBuffer());
  }

  private pieceRequest(path: string): Outgoing {
    const headers = async (): Promise<Headers> =>
      new Headers({ authorization: `Bearer ${this.credentials.adminToken}` });
    return { url: `${this.endpoint}/v1/backup/pieces/${path}`, headers };
  }

  private call<T>(request: ApiRequest, reply: v.GenericSchema<unknown, T>): Promise<T> {
    return this.connection.api(
      { ...request, path: `/v1/backup/${request.path}`, auth: "admin", idempotent: true },
      reply,
    );
  }
}
