import type { Connection } from "./connection.ts";
import { hasCode, hasKind, SelvedgeError } from "./errors.ts";
import type { CallOptions } from "./http/transport.ts";
import type { Query } from "./http/url.ts";
import type { XmlNode } from "./http/xml.ts";
import { type DeleteTarget, deleteObjects } from "./objects/delete.ts";
import { keyIn, listObjects, xmlPages } from "./objects/list.ts";
import { listMultipartUploads } from "./transfer/multipart.ts";

export interface BucketInfo {
  name: string;
  createdAt: Date;
}

export interface ListBucketsOptions extends CallOptions {
  prefix?: string;
  /** The name of the last bucket that was seen. The listing continues after it. */
  cursor?: string;
}

export interface DeleteBucketOptions extends CallOptions {
  /** First deletes every object, version and unfinished upload in it. */
  withObjects?: boolean;
}

const PAGE = 1000;

export async function* listBuckets(
  connection: Connection,
  { prefix, cursor, signal }: ListBucketsOptions = {},
): AsyncGenerator<BucketInfo> {
  // Selvedge's token is the name of a page's last bucket.
  let token = cursor || undefined;
  do {
    const query = { prefix, "max-buckets": PAGE, "continuation-token": token };
    const { root } = await connection.s3Xml({ query, signal });
    for (const node of root.all("Buckets").flatMap((list) => list.all("Bucket"))) {
      yield { name: node.required("Name"), createdAt: new Date(node.required("CreationDate")) };
    }
    token = root.text("ContinuationToken");
  } while (token);
}

export async function getBucket(
  connection: Connection,
  name: string,
  { signal }: CallOptions = {},
): Promise<BucketInfo> {
  for await (const bucket of listBuckets(connection, { prefix: name, signal })) {
    if (bucket.name === name) return bucket;
  }
  // This request fails with NoSuchBucket or AccessDenied, whichever applies.
  await connection.s3Xml({ bucket: name, query: { location: "" }, signal });
  throw new SelvedgeError("AccessDenied", `The bucket "${name}" is not one of this grant's.`, { status: 403 });
}

async function findBucket(connection: Connection, name: string, options: CallOptions): Promise<BucketInfo | undefined> {
  return getBucket(connection, name, options).catch((error: unknown) => {
    if (hasKind(error, "notFound", "denied")) return undefined;
    throw error;
  });
}

async function putBucket(connection: Connection, name: string, { signal }: CallOptions): Promise<BucketInfo> {
  await connection.s3Headers({ method: "PUT", bucket: name, signal }).catch((error: unknown) => {
    if (!hasCode(error, "BucketAlreadyOwnedByYou")) throw error;
  });
  return getBucket(connection, name, { signal });
}

export async function createBucket(
  connection: Connection,
  name: string,
  options: CallOptions = {},
): Promise<BucketInfo> {
  // S3 answers 200 when the owner creates an existing bucket again.
  if (!(await findBucket(connection, name, options))) return putBucket(connection, name, options);
  throw new SelvedgeError("BucketAlreadyOwnedByYou", `You already have a bucket named "${name}".`, { status: 409 });
}

export async function ensureBucket(
  connection: Connection,
  name: string,
  options: CallOptions = {},
): Promise<BucketInfo> {
  return (await findBucket(connection, name, options)) ?? putBucket(connection, name, options);
}

async function* everyVersion(
  connection: Connection,
  bucket: string,
  signal?: AbortSignal,
): AsyncGenerator<DeleteTarget> {
  const request = { bucket, query: { versions: "", "encoding-type": "url" }, signal };
  // A version marker is invalid once its version is deleted. Versions that this skips are deleted in the next round.
  const after = (page: XmlNode): Query => ({ "key-marker": keyIn(page, "NextKeyMarker") });
  try {
    for await (const page of xmlPages(connection, request, after)) {
      for (const node of [...page.all("Version"), ...page.all("DeleteMarker")]) {
        yield { key: keyIn(node, "Key"), versionId: node.text("VersionId") };
      }
    }
  } catch (error) {
    if (!hasKind(error, "unsupported")) throw error;
    yield* listObjects(connection, bucket, { recursive: true, signal });
  }
}

/** Returns the number of objects and versions that it deleted. */
async function empty(connection: Connection, bucket: string, signal?: AbortSignal): Promise<number> {
  for await (const upload of listMultipartUploads(connection, bucket, { signal })) await upload.abort({ signal });
  const { deleted, failed } = await deleteObjects(connection, bucket, everyVersion(connection, bucket, signal), {
    signal,
  });
  if (!failed[0]) return deleted;
  const { key, error } = failed[0];
  const message = `The bucket stays, because ${failed.length} of its objects cannot be deleted. "${key}": ${error.message}`;
  throw new SelvedgeError(error.code, message, { status: error.status, cause: error });
}

/** Limits the rounds of deleting when someone keeps writing to the bucket. */
const MAX_ROUNDS = 100;

export async function deleteBucket(
  connection: Connection,
  name: string,
  { withObjects, signal }: DeleteBucketOptions = {},
): Promise<{ deletedObjects: number }> {
  let deletedObjects = 0;
  for (let round = 1; ; round++) {
    try {
      // Trying the delete first stops a grant that may not delete the bucket from emptying it.
      await connection.s3Headers({ method: "DELETE", bucket: name, signal });
      return { deletedObjects };
    } catch (error) {
      if (!withObjects || !hasCode(error, "BucketNotEmpty") || round > MAX_ROUNDS) throw error;
      deletedObjects += await empty(connection, name, signal);
    }
  }
}
