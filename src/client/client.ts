import type { GenericSchema } from "valibot";
import { Grant } from "./access/grant.ts";
import * as projects from "./access/projects.ts";
import * as shares from "./access/shares.ts";
import * as buckets from "./buckets.ts";
import { type ApiRequest, type ClientOptions, Connection, type S3Request } from "./connection.ts";
import type { CallOptions } from "./http/transport.ts";
import type { XmlNode } from "./http/xml.ts";
import { type CopyOptions, copy, move, type ObjectName, type ObjectVersion, updateMetadata } from "./objects/copy.ts";
import * as deletes from "./objects/delete.ts";
import { type ListEntry, type ListedObject, type ListOptions, listObjects } from "./objects/list.ts";
import type { ObjectAttributes, ObjectInfo, StoredObject } from "./objects/object-info.ts";
import { stat, type VersionOptions } from "./objects/stat.ts";
import { hasSameBytes } from "./transfer/compare.ts";
import { type Download, type DownloadOptions, download } from "./transfer/download.ts";
import { createMultipartUpload, listMultipartUploads, MultipartUpload } from "./transfer/multipart.ts";
import { ObjectReader, type ReaderOptions } from "./transfer/reader.ts";
import type { UploadSource } from "./transfer/source.ts";
import { upload } from "./transfer/upload.ts";
import { ObjectWriter, type UploadOptions } from "./transfer/writer.ts";

/**
 * One project on one Selvedge server.
 *
 * @example const client = new Client({ endpoint: "https://s3.example.com", accessGrant });
 */
export class Client {
  readonly #connection: Connection;

  constructor(options: ClientOptions) {
    this.#connection = new Connection(options);
  }

  get endpoint(): string {
    return this.#connection.endpoint;
  }

  /** The grant that this client holds. */
  get grant(): Grant {
    return Grant.parse(this.#connection.accessGrant);
  }

  /** Fails with `BucketAlreadyOwnedByYou` or `BucketAlreadyExists` if the name is taken. */
  createBucket(name: string, options?: CallOptions): Promise<buckets.BucketInfo> {
    return buckets.createBucket(this.#connection, name, options);
  }

  /** Creates the bucket unless this project has it. */
  ensureBucket(name: string, options?: CallOptions): Promise<buckets.BucketInfo> {
    return buckets.ensureBucket(this.#connection, name, options);
  }

  getBucket(name: string, options?: CallOptions): Promise<buckets.BucketInfo> {
    return buckets.getBucket(this.#connection, name, options);
  }

  listBuckets(options?: buckets.ListBucketsOptions): AsyncGenerator<buckets.BucketInfo> {
    return buckets.listBuckets(this.#connection, options);
  }

  deleteBucket(name: string, options?: buckets.DeleteBucketOptions): Promise<{ deletedObjects: number }> {
    return buckets.deleteBucket(this.#connection, name, options);
  }

  /**
   * Stores an object, in parallel parts if it is larger than one. If it fails or is cancelled, nothing changes.
   *
   * @example await client.upload("photos", "cat.jpg", file, { onProgress: ({ bytes }) => console.log(bytes) });
   */
  upload(bucket: string, key: string, source: UploadSource, options?: UploadOptions): Promise<StoredObject> {
    return upload(this.#connection, bucket, key, source, options);
  }

  /** Starts an object that is written a piece at a time, and then committed. */
  openWriter(bucket: string, key: string, options?: UploadOptions): ObjectWriter {
    return new ObjectWriter(this.#connection, bucket, key, options);
  }

  createMultipartUpload(
    bucket: string,
    key: string,
    options?: ObjectAttributes & CallOptions,
  ): Promise<MultipartUpload> {
    return createMultipartUpload(this.#connection, bucket, key, options);
  }

  /** An upload that was started earlier or elsewhere. This sends no request. */
  multipartUpload(bucket: string, key: string, uploadId: string): MultipartUpload {
    return new MultipartUpload(this.#connection, bucket, key, uploadId);
  }

  /** The uploads that are neither completed nor aborted. */
  listMultipartUploads(bucket: string, options?: { prefix?: string } & CallOptions): AsyncGenerator<MultipartUpload> {
    return listMultipartUploads(this.#connection, bucket, options);
  }

  stat(bucket: string, key: string, options?: VersionOptions): Promise<ObjectInfo> {
    return stat(this.#connection, bucket, key, options);
  }

  /**
   * An object's bytes as they are stored. A cut connection is resumed, and the whole is verified at the end.
   *
   * @example const text = await (await client.download("notes", "today.txt")).text();
   */
  download(bucket: string, key: string, options?: DownloadOptions): Promise<Download> {
    return download(this.#connection, bucket, key, options);
  }

  /** Opens an object for seekable reads. */
  openReader(bucket: string, key: string, options?: ReaderOptions): Promise<ObjectReader> {
    return ObjectReader.open(this.#connection, bucket, key, options);
  }

  /** Compares a listed or stored object with `source`, without fetching it. `undefined` if its ETag cannot tell. */
  hasSameBytes(object: StoredObject, source: UploadSource, options?: CallOptions): Promise<boolean | undefined> {
    return hasSameBytes(this.#connection, object, source, options);
  }

  /**
   * Objects and folders, in the order of their keys' bytes. Pages are fetched as they are needed.
   *
   * @example for await (const { key } of client.listObjects("photos", { prefix: "2030/" })) console.log(key);
   */
  listObjects(bucket: string, options: ListOptions & { recursive: true }): AsyncGenerator<ListedObject>;
  listObjects(bucket: string, options?: ListOptions): AsyncGenerator<ListEntry>;
  listObjects(bucket: string, options?: ListOptions): AsyncGenerator<ListEntry> {
    return listObjects(this.#connection, bucket, options);
  }

  /** Replaces the attributes that are given, and keeps the others and the bytes. */
  updateMetadata(bucket: string, key: string, changes: CopyOptions): Promise<StoredObject> {
    return updateMetadata(this.#connection, { bucket, key }, changes);
  }

  /** Copies on the server. */
  copy(from: ObjectVersion, to: ObjectName, options?: CopyOptions): Promise<StoredObject> {
    return copy(this.#connection, from, to, options);
  }

  /** An atomic rename where the bucket has one. Otherwise a copy, and then a delete of what was copied. */
  move(from: ObjectName, to: ObjectName, options?: CopyOptions): Promise<StoredObject> {
    return move(this.#connection, from, to, options);
  }

  /** An object that does not exist is no error. */
  deleteObject(bucket: string, key: string, options?: deletes.DeleteOptions): Promise<void> {
    return deletes.deleteObject(this.#connection, bucket, key, options);
  }

  /**
   * Deletes any number of objects, in batches. Those that are refused are in the result's `failed`.
   *
   * @example await client.deleteObjects("logs", client.listObjects("logs", { prefix: "old/", recursive: true }));
   */
  deleteObjects(
    bucket: string,
    targets: Iterable<deletes.DeleteTarget> | AsyncIterable<deletes.DeleteTarget>,
    options?: CallOptions,
  ): Promise<deletes.DeleteResult> {
    return deletes.deleteObjects(this.#connection, bucket, targets, options);
  }

  /** Where the server's doors are. */
  info(options?: CallOptions): Promise<shares.ServerInfo> {
    return shares.serverInfo(this.#connection, options);
  }

  /** Trades a grant for an access key ID and secret that any S3 client can use. */
  register(grant: Grant | string, options?: shares.RegisterOptions): Promise<shares.RegisteredKey> {
    return shares.register(this.#connection, grant, options);
  }

  /**
   * Narrows this client's grant to an object, a folder (with its last slash) or a bucket (`""`), and registers it.
   *
   * @example const { url } = await client.share("photos", "2030/", { public: true });
   */
  share(bucket: string, prefix: string, options?: shares.ShareOptions): Promise<shares.Share> {
    return shares.share(this.#connection, bucket, prefix, options);
  }

  /** The keys that were registered for this client's grant's descendants. */
  listShares(options?: CallOptions): AsyncGenerator<shares.ShareInfo> {
    return shares.listShares(this.#connection, options);
  }

  /** Revokes a descendant of this client's grant, and all of its own. `target` is a grant, key ID or fingerprint. */
  revoke(target: Grant | string, options?: CallOptions): Promise<{ fingerprint: string }> {
    return shares.revoke(this.#connection, target, options);
  }

  /** Needs the admin token. */
  createProject(name: string, options?: CallOptions): Promise<projects.ProjectCredentials> {
    return projects.createProject(this.#connection, name, options);
  }

  /** Needs the admin token. */
  listProjects(options?: CallOptions): AsyncGenerator<projects.ProjectInfo> {
    return projects.listProjects(this.#connection, options);
  }

  /** Gives a project a new root grant, and revokes the old one with all its shares. Needs the admin token. */
  replaceRoot(project: string, options?: projects.ReplaceRootOptions): Promise<projects.ProjectCredentials> {
    return projects.replaceRoot(this.#connection, project, options);
  }

  /**
   * Calls any management route, and checks its JSON reply against a valibot schema. An empty reply is `null`.
   *
   * @example await client.api({ path: "/v1/projects", auth: "admin" }, v.object({ projects: v.array(v.unknown()) }));
   */
  api<T>(request: ApiRequest, reply: GenericSchema<unknown, T>): Promise<T> {
    return this.#connection.api(request, reply);
  }

  /**
   * Signs and sends any S3 request. A status outside 200-299 rejects.
   *
   * @example await client.s3({ method: "DELETE", bucket: "photos", key: "cat.jpg", query: { tagging: "" } });
   */
  s3(request: S3Request): Promise<Response> {
    return this.#connection.s3(request);
  }

  /**
   * Like `s3`, for an operation that answers in XML.
   *
   * @example (await client.s3Xml({ bucket: "photos", query: { versioning: "" } })).text("Status");
   */
  async s3Xml(request: S3Request): Promise<XmlNode> {
    return (await this.#connection.s3Xml(request)).root;
  }
}
