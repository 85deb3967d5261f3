import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply, RequestBody } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import { pagesOf } from "../http/pages.ts";
import type { CallOptions } from "../http/transport.ts";

export type CollectionStatus = ParsedReply<typeof API.getCollections>;
export type Collection = ParsedReply<typeof API.startCollection>;
export type CollectionOptions = RequestBody<typeof API.startCollection> & CallOptions;
export type FsckOptions = Omit<RequestBody<typeof API.fsck>, "cursor"> & CallOptions;
export type FsckPage = Omit<ParsedReply<typeof API.fsck>, "cursor">;

/** For a deep page, the server reads up to 320 MiB. */
const FSCK_TIMEOUT_MS = 300_000;

export function getCollections(connection: Connection, { signal }: CallOptions = {}): Promise<CollectionStatus> {
  return connection.call(API.getCollections, { signal });
}

export function startCollection(
  connection: Connection,
  { signal, ...body }: CollectionOptions = {},
): Promise<Collection> {
  return connection.call(API.startCollection, { body, signal });
}

export async function* fsck(
  connection: Connection,
  bucket: string,
  { signal, ...options }: FsckOptions = {},
): AsyncGenerator<FsckPage> {
  const timeoutMs = Math.max(FSCK_TIMEOUT_MS, connection.transport.timeoutMs);
  const pages = pagesOf((cursor) =>
    connection.call(API.fsck, { params: { bucket }, body: { ...options, cursor }, timeoutMs, signal }),
  );
  for await (const { cursor, ...page } of pages) yield page;
}
