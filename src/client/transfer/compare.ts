import type { Connection } from "../connection.ts";
import type { CallOptions } from "../http/transport.ts";
import type { StoredObject } from "../objects/object-info.ts";
import { EtagCheck } from "./etag-check.ts";
import { openSource, toBytes, type UploadSource } from "./source.ts";

export async function hasSameBytes(
  connection: Connection,
  object: StoredObject,
  source: UploadSource,
  { signal }: CallOptions = {},
): Promise<boolean | undefined> {
  const check = await EtagCheck.of(connection, object, signal);
  if (!check) return undefined;
  const opened = openSource(source);
  try {
    for (let next = await opened.next(); !next.done; next = await opened.next()) {
      signal?.throwIfAborted();
      check.update(toBytes(next.value));
    }
    return check.matches();
  } finally {
    await opened.close(signal?.reason);
  }
}
