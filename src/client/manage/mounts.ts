import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply, RequestBody } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import { pagesOf } from "../http/pages.ts";
import type { CallOptions } from "../http/transport.ts";

export type MountInfo = ParsedReply<typeof API.getMount>;
export type MountOptions = Omit<RequestBody<typeof API.createMount>, "bucket"> & CallOptions;
export type MountChanges = RequestBody<typeof API.updateMount> & CallOptions;
export type UnmountResult = ParsedReply<typeof API.deleteMount>;

export function createMount(
  connection: Connection,
  bucket: string,
  { signal, ...settings }: MountOptions,
): Promise<MountInfo> {
  return connection.call(API.createMount, { body: { bucket, ...settings }, signal });
}

export async function* listMounts(connection: Connection, { signal }: CallOptions = {}): AsyncGenerator<MountInfo> {
  const pages = pagesOf((cursor) => connection.call(API.listMounts, { query: { cursor }, signal }));
  for await (const page of pages) yield* page.mounts;
}

export function getMount(connection: Connection, bucket: string, { signal }: CallOptions = {}): Promise<MountInfo> {
  return connection.call(API.getMount, { params: { bucket }, signal });
}

export function updateMount(
  connection: Connection,
  bucket: string,
  { signal, ...body }: MountChanges,
): Promise<MountInfo> {
  return connection.call(API.updateMount, { params: { bucket }, body, signal });
}

export function deleteMount(
  connection: Connection,
  bucket: string,
  { signal }: CallOptions = {},
): Promise<UnmountResult> {
  return connection.call(API.deleteMount, { params: { bucket }, signal });
}
