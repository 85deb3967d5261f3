import type { Connection } from "../connection.ts";
import type { StoredObject } from "../objects/object-info.ts";
import { openSource, type UploadSource } from "./source.ts";
import { ObjectWriter, type UploadOptions } from "./writer.ts";

/** A source that has stalled must not hold up a cancel. */
function unlessAborted<T>(signal: AbortSignal, start: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const stop = (): void => reject(signal.reason);
    signal.addEventListener("abort", stop);
    start()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", stop));
  });
}

export async function upload(
  connection: Connection,
  bucket: string,
  key: string,
  source: UploadSource,
  options: UploadOptions = {},
): Promise<StoredObject> {
  const opened = openSource(source);
  const { size = opened.size, contentType = opened.contentType } = options;
  let writer: ObjectWriter | undefined;
  try {
    writer = new ObjectWriter(connection, bucket, key, { ...options, size, contentType });
    for (;;) {
      const { done, value } = await unlessAborted(writer.signal, opened.next);
      if (done) return await writer.commit();
      await writer.write(value);
    }
  } catch (error) {
    opened.close(error).catch(() => {});
    await writer?.abort(error);
    throw error;
  }
}
