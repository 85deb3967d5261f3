import type { Connection } from "../connection.ts";
import { hasCode } from "../errors.ts";
import type { CallOptions } from "../http/transport.ts";
import { infoOf, type ObjectInfo } from "./object-info.ts";

export interface VersionOptions extends CallOptions {
  /** Defaults to the current version. */
  versionId?: string;
}

export async function stat(
  connection: Connection,
  bucket: string,
  key: string,
  { versionId, signal }: VersionOptions = {},
): Promise<ObjectInfo> {
  const request = { bucket, key, query: { versionId }, signal };
  try {
    const headers = { "accept-encoding": "identity" };
    return infoOf(bucket, key, await connection.s3Headers({ ...request, method: "HEAD", headers }));
  } catch (error) {
    if (!hasCode(error, "NotFound", "AccessDenied", "BadRequest")) throw error;
    // A reply to HEAD has no body, so the same request is sent as a GET to learn the error's code.
    await (await connection.s3(request)).body?.cancel();
    throw error;
  }
}
