import { base64 } from "@scure/base";
import type { Connection } from "../connection.ts";
import { hasKind, invalidArgument, SelvedgeError } from "../errors.ts";
import type { CallOptions } from "../http/transport.ts";
import { xml } from "../http/xml.ts";
import { md5 } from "../transfer/md5.ts";
import { bareEtag } from "./object-info.ts";
import { stat, type VersionOptions } from "./stat.ts";

export interface DeleteOptions extends VersionOptions {
  /** Deletes the object only while it has this ETag. */
  ifMatch?: string;
}

export type DeleteTarget = string | { key: string; versionId?: string };

export interface DeleteResult {
  deleted: number;
  /** The objects that the server refused to delete. */
  failed: { key: string; error: SelvedgeError }[];
}

type Version = Exclude<DeleteTarget, string>;

/** S3 takes 1,000. With this many, even the longest keys, fully escaped, fit the server's 2 MiB limit. */
const BATCH = 350;
const FITS_XML = /^[\t\n\r -\ufffd\u{10000}-\u{10ffff}]*$/u;
const STATUS_OF_CODE = new Map([
  ["AccessDenied", 403],
  ["InternalError", 500],
]);

export async function deleteObject(
  connection: Connection,
  bucket: string,
  key: string,
  { versionId, ifMatch, signal }: DeleteOptions = {},
): Promise<void> {
  const headers = { "if-match": ifMatch && `"${bareEtag(ifMatch)}"` };
  try {
    await connection.s3Headers({ method: "DELETE", bucket, key, query: { versionId }, headers, signal });
  } catch (error) {
    if (!(error instanceof SelvedgeError && error.code === "PreconditionFailed")) throw error;
    // An object that is gone counts as deleted: this may be the retry of a delete whose answer was lost.
    const gone = await stat(connection, bucket, key, { versionId, signal }).then(
      () => false,
      (failure: unknown) => failure instanceof SelvedgeError && failure.status === 404,
    );
    if (!gone) throw error;
  }
}

async function deleteBatch(
  connection: Connection,
  bucket: string,
  batch: Version[],
  signal?: AbortSignal,
): Promise<DeleteResult["failed"]> {
  const objects = batch.map(
    ({ key, versionId }) =>
      xml`<Object><Key>${key}</Key>${versionId && xml`<VersionId>${versionId}</VersionId>`}</Object>`,
  );
  const body = new TextEncoder().encode(xml`<Delete><Quiet>true</Quiet>${objects}</Delete>`.markup);
  const headers = { "content-md5": base64.encode(md5().update(body).digest()) };
  const request = { method: "POST", bucket, query: { delete: "" }, idempotent: true, headers, body, signal } as const;
  return (await connection.s3Xml(request)).root.all("Error").map((node) => {
    const code = node.required("Code");
    const error = new SelvedgeError(code, node.text("Message") || code, { status: STATUS_OF_CODE.get(code) });
    return { key: node.required("Key"), error };
  });
}

export async function deleteObjects(
  connection: Connection,
  bucket: string,
  targets: Iterable<DeleteTarget> | AsyncIterable<DeleteTarget>,
  { signal }: CallOptions = {},
): Promise<DeleteResult> {
  // A string is an iterable of strings, and each of its letters would be deleted.
  if (typeof targets === "string") throw invalidArgument("Give a list of keys. For one key there is deleteObject.");
  const failed: DeleteResult["failed"] = [];
  const batch: Version[] = [];
  let count = 0;
  for await (const target of targets) {
    const { key, versionId }: Version = typeof target === "string" ? { key: target } : target;
    count++;
    if (FITS_XML.test(key)) batch.push({ key, versionId });
    else {
      await deleteObject(connection, bucket, key, { versionId, signal }).catch((error: unknown) => {
        if (!hasKind(error, "denied", "invalid", "conflict")) throw error;
        failed.push({ key, error });
      });
    }
    if (batch.length === BATCH) failed.push(...(await deleteBatch(connection, bucket, batch.splice(0), signal)));
  }
  if (batch.length > 0) failed.push(...(await deleteBatch(connection, bucket, batch, signal)));
  return { deleted: count - failed.length, failed };
}
