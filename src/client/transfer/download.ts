import type { Connection } from "../connection.ts";
import { SelvedgeError } from "../errors.ts";
import type { Bytes } from "../http/transport.ts";
import { infoOf, type ObjectInfo } from "../objects/object-info.ts";
import { stat, type VersionOptions } from "../objects/stat.ts";
import { checkWhole } from "../whole-number.ts";
import { EtagCheck } from "./etag-check.ts";
import { asObjectChanged, collectBytes, readSpan } from "./ranges.ts";
import type { Progress } from "./writer.ts";

export interface DownloadOptions extends VersionOptions {
  /** The first byte to read. A negative one counts from the end. */
  offset?: number;
  /** The most bytes to read. */
  length?: number;
  /** Turn it off for an origin whose ETags look like MD5s and are not, such as AWS with KMS keys. */
  verify?: boolean;
  onProgress?(progress: Progress): void;
}

/** A download in progress. Read it once, by any one of these members, or cancel `body`. */
export interface Download extends AsyncIterable<Bytes> {
  info: ObjectInfo;
  /** The number of bytes that will come. */
  length: number;
  /** Whether they are checked against the object's MD5s. A range, or an object with none, is checked by length alone. */
  verified: boolean;
  /** If the check fails, it errors before its last chunk. */
  body: ReadableStream<Bytes>;
  bytes(): Promise<Bytes>;
  text(): Promise<string>;
}

/** The object's details, and also its body if one request could fetch the stored bytes unchanged. */
async function open(
  connection: Connection,
  bucket: string,
  key: string,
  { versionId, signal, offset, length }: DownloadOptions,
): Promise<{ info: ObjectInfo; opened?: ReadableStream<Bytes> | null }> {
  if (!offset && length === undefined) {
    const request = { bucket, key, query: { versionId }, headers: { "accept-encoding": "identity" }, signal };
    const { headers, body } = await connection.s3(request);
    const isAsStored = (headers.get("content-encoding") ?? "identity") === "identity" && headers.has("content-length");
    if (isAsStored) return { info: infoOf(bucket, key, headers), opened: body };
    await body?.cancel().catch(() => {});
  }
  return { info: await stat(connection, bucket, key, { versionId, signal }) };
}

async function* withProgressAndCheck(
  chunks: AsyncIterable<Bytes>,
  totalBytes: number,
  { key, etag }: ObjectInfo,
  check: EtagCheck | undefined,
  onProgress: DownloadOptions["onProgress"],
): AsyncGenerator<Bytes> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    check?.update(chunk);
    if (bytes === totalBytes && check && !check.matches()) {
      throw new SelvedgeError("ChecksumMismatch", `The bytes that came for "${key}" do not match its ETag, ${etag}.`);
    }
    onProgress?.({ bytes, totalBytes });
    yield chunk;
  }
}

function downloadOf(
  chunks: AsyncGenerator<Bytes>,
  stop: AbortController,
  about: Pick<Download, "info" | "length" | "verified">,
): Download {
  const source = {
    async pull(controller: ReadableStreamDefaultController<Bytes>): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (): void => stop.abort(),
  };
  const body = new ReadableStream<Bytes>(source, { highWaterMark: 0 });
  async function* iterate(): AsyncGenerator<Bytes> {
    const reader = body.getReader();
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
    } finally {
      await reader.cancel().catch(() => {});
    }
  }
  const bytes = (): Promise<Bytes> => collectBytes(iterate(), about.length);
  return {
    ...about,
    body,
    bytes,
    text: async () => new TextDecoder().decode(await bytes()),
    [Symbol.asyncIterator]: iterate,
  };
}

export async function download(
  connection: Connection,
  bucket: string,
  key: string,
  options: DownloadOptions = {},
): Promise<Download> {
  const offset = checkWhole("offset", options.offset ?? 0, Number.MIN_SAFE_INTEGER);
  const most = checkWhole("length", options.length ?? Number.MAX_SAFE_INTEGER, 0);
  const stop = new AbortController();
  const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
  try {
    const { info, opened } = await open(connection, bucket, key, { ...options, signal });
    const start = offset < 0 ? Math.max(0, info.size + offset) : Math.min(offset, info.size);
    const length = Math.min(most, info.size - start);
    const object = { ...info, versionId: options.versionId };
    const wantsCheck = length === info.size && options.verify !== false;
    const check = wantsCheck ? await EtagCheck.of(connection, object, signal).catch(asObjectChanged(info)) : undefined;
    if (length === 0) await opened?.cancel();
    const chunks = readSpan(connection, object, { start, end: start + length }, signal, opened);
    const about = { info, length, verified: check !== undefined };
    return downloadOf(withProgressAndCheck(chunks, length, info, check, options.onProgress), stop, about);
  } catch (error) {
    stop.abort();
    throw error;
  }
}
