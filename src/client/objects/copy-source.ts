import type { Connection } from "../connection.ts";
import { objectPath, queryString } from "../http/url.ts";

export interface CopySource {
  bucket: string;
  key: string;
  versionId?: string;
  /** With it, the copy fails if the object has been replaced. */
  etag?: string;
}

const SLOWEST_COPY_BYTES_PER_MS = 1000;

export function copyHeaders({ bucket, key, versionId, etag }: CopySource): Record<string, string | undefined> {
  return {
    "x-amz-copy-source": objectPath(bucket, key) + queryString({ versionId }),
    "x-amz-copy-source-if-match": etag && `"${etag}"`,
  };
}

/** The server sends nothing while it copies, so the timeout grows with the size. */
export function copyTimeoutMs({ transport }: Connection, bytes: number): number {
  return transport.timeoutMs + bytes / SLOWEST_COPY_BYTES_PER_MS;
}
