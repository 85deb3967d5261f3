import { API } from "../../protocol/api/contract.ts";
import type { LogDestinations } from "../../protocol/api/log-destinations.ts";
import type { ParsedReply, RequestBody } from "../../protocol/api/route.ts";
import type { BucketRecord, Schema, StoredPiece } from "../../protocol/backup/shapes.ts";
import type { Connection } from "../connection.ts";
import { pagesOf } from "../http/pages.ts";
import { type Bytes, type CallOptions, SLOWEST_BYTES_PER_MS } from "../http/transport.ts";

/** An export or an import that has begun. */
export interface DatabaseTransfer {
  /** `registry`, or a bucket's id for its Catalog. */
  database: string;
  id: string;
}

export type ExportCursor = RequestBody<typeof API.readExport>["cursor"];
export type ExportPage = ParsedReply<typeof API.readExport>;
export type ImportPage = RequestBody<typeof API.writeImport>;
export type PieceCheckOptions = Omit<RequestBody<typeof API.checkPieces>, "pieces"> & CallOptions;
export type PieceFaults = ParsedReply<typeof API.checkPieces>["faults"];

type BucketName = Pick<BucketRecord, "projectId" | "name">;

/**
 * The steps that `selvedge backup` is made of. Each needs the admin token, and is safe to repeat.
 *
 * @example for await (const { id, name } of client.backup.listBuckets()) console.log(id, name);
 */
export class BackupApi {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** One value for each of the server's sealing keys. They reveal nothing about the keys. */
  async getKeyChecks({ signal }: CallOptions = {}): Promise<string[]> {
    return (await this.#connection.call(API.getKeyChecks, { signal })).keyChecks;
  }

  /** Fails unless the server has every sealing key that these values were made with. */
  async checkKeys(keyChecks: string[], { signal }: CallOptions = {}): Promise<void> {
    await this.#connection.call(API.checkKeys, { body: { keyChecks }, signal });
  }

  /** The buckets of every project. */
  async *listBuckets({ signal }: CallOptions = {}): AsyncGenerator<BucketRecord> {
    const pages = pagesOf((cursor) => this.#connection.call(API.listAllBuckets, { query: { cursor }, signal }));
    for await (const page of pages) yield* page.buckets;
  }

  /** Gives a restored bucket its name back. `dryRun` only checks that its project exists and its name is free. */
  async reinstateBucket(
    bucket: BucketRecord,
    { dryRun = false, signal }: { dryRun?: boolean } & CallOptions = {},
  ): Promise<void> {
    await this.#connection.call(API.reinstateBucket, { body: { bucket, dryRun }, signal });
  }

  /** Stops serving a bucket, and keeps its objects. */
  async closeBucket(bucketId: string, { signal }: CallOptions = {}): Promise<void> {
    await this.#connection.call(API.closeBucket, { params: { bucket: bucketId }, signal });
  }

  /** Their secrets are sealed. */
  getLogDestinations({ projectId, name }: BucketName, { signal }: CallOptions = {}): Promise<LogDestinations> {
    return this.#connection.call(API.getLogDestinations, { params: { project: projectId, name }, signal });
  }

  async setLogDestinations(
    { projectId, name }: BucketName,
    destinations: LogDestinations,
    { signal }: CallOptions = {},
  ): Promise<void> {
    const params = { project: projectId, name };
    await this.#connection.call(API.setLogDestinations, { params, body: destinations, signal });
  }

  /** Begins a consistent copy of a database, and ends any earlier one. */
  async beginExport(database: string, { signal }: CallOptions = {}): Promise<DatabaseTransfer & { schema: Schema }> {
    return { database, ...(await this.#connection.call(API.beginExport, { params: { database }, signal })) };
  }

  /** The first cursor is `{ table: 0 }`. The copy is complete when a page has no `next`. */
  readExport(transfer: DatabaseTransfer, cursor: ExportCursor, { signal }: CallOptions = {}): Promise<ExportPage> {
    return this.#connection.call(API.readExport, { params: transfer, body: { cursor }, signal });
  }

  async endExport(transfer: DatabaseTransfer, { signal }: CallOptions = {}): Promise<void> {
    await this.#connection.call(API.endExport, { params: transfer, signal });
  }

  /** A Catalog is emptied at once, and serves nobody until the import is finished. The Registry changes at the end. */
  async beginImport(database: string, schema: Schema, { signal }: CallOptions = {}): Promise<DatabaseTransfer> {
    const { id } = await this.#connection.call(API.beginImport, { params: { database }, body: { schema }, signal });
    return { database, id };
  }

  async writeImport(transfer: DatabaseTransfer, page: ImportPage, { signal }: CallOptions = {}): Promise<void> {
    await this.#connection.call(API.writeImport, { params: transfer, body: page, signal });
  }

  async finishImport(transfer: DatabaseTransfer, { signal }: CallOptions = {}): Promise<void> {
    await this.#connection.call(API.finishImport, { params: transfer, signal });
  }

  /** Checks up to 200 pieces in R2. Returns what is wrong with each damaged one, by piece id. */
  async checkPieces(
    bucketId: string,
    pieces: StoredPiece[],
    { signal, ...options }: PieceCheckOptions,
  ): Promise<PieceFaults> {
    const request = { params: { bucket: bucketId }, body: { pieces, ...options }, signal };
    return (await this.#connection.call(API.checkPieces, request)).faults;
  }

  /** The bytes as R2 has them. The caller compares them with the piece's MD5. */
  readPiece(bucketId: string, { piece, size }: StoredPiece, { signal }: CallOptions = {}): Promise<Bytes> {
    const timeoutMs = this.#connection.transport.timeoutMs + size / SLOWEST_BYTES_PER_MS;
    return this.#connection.callForBytes(API.readPiece, { params: { bucket: bucketId, piece }, timeoutMs, signal });
  }

  /** Fails with `BadDigest`, and stores nothing, unless the bytes have the piece's MD5. */
  async writePiece(
    bucketId: string,
    { piece, md5 }: StoredPiece,
    bytes: Bytes,
    { signal }: CallOptions = {},
  ): Promise<void> {
    await this.#connection.call(API.writePiece, { params: { bucket: bucketId, piece }, query: { md5 }, bytes, signal });
  }
}
