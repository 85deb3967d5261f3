import { createHash } from "node:crypto";
import { type FileHandle, open } from "node:fs/promises";
import * as v from "valibot";
import { systemCode } from "../text-file.ts";
import { R2Error } from "./r2-error.ts";

// Format 1: a line of JSON, padded with spaces to 256 bytes, and then the object's bytes.
const HEADER_BYTES = 256;
const CHUNK_BYTES = 1024 * 1024;

const headerSchema = v.object({
  format: v.literal(1),
  /** Hex. */
  md5: v.string(),
  /** Milliseconds since 1970. The file's own time would not survive a copy of the folder. */
  uploaded: v.number(),
  contentType: v.optional(v.string()),
});
const storedHeaderSchema = v.pipe(v.string(), v.parseJson(), headerSchema);

export type Header = Omit<v.InferOutput<typeof headerSchema>, "format">;
export type Stored = Header & { size: number };

function encodeHeader(header: Header): Buffer {
  const json = Buffer.from(JSON.stringify({ format: 1, ...header }));
  if (json.length >= HEADER_BYTES) throw new R2Error("unsupported", "The content type is too long.");
  return Buffer.concat([json, Buffer.from("\n".padStart(HEADER_BYTES - json.length))]);
}

async function writeAll(file: FileHandle, chunks: Uint8Array[], position: number): Promise<void> {
  const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  const { bytesWritten } = await file.writev(chunks, position);
  // A write that fills the disk stops short without an error. The next one has the error.
  if (bytesWritten < length)
    await writeAll(file, [Buffer.concat(chunks).subarray(bytesWritten)], position + bytesWritten);
}

/** Writes a new file and syncs it. `headerFor` gets the MD5 of the bytes, and may throw to refuse them. */
export async function writeObjectFile(
  path: string,
  body: AsyncIterable<Uint8Array>,
  headerFor: (md5: string) => Header,
): Promise<Stored> {
  const file = await open(path, "wx", 0o600);
  try {
    const md5 = createHash("md5");
    let [size, written] = [0, 0];
    let waiting: Uint8Array[] = [];
    for await (const chunk of body) {
      md5.update(chunk);
      waiting.push(chunk);
      size += chunk.length;
      if (size - written < CHUNK_BYTES) continue;
      await writeAll(file, waiting, HEADER_BYTES + written);
      [waiting, written] = [[], size];
    }
    const header = headerFor(md5.digest("hex"));
    if (written > 0 && size > written) await writeAll(file, waiting, HEADER_BYTES + written);
    await writeAll(file, [encodeHeader(header), ...(written > 0 ? [] : waiting)], 0);
    await file.datasync();
    return { ...header, size };
  } finally {
    await file.close();
  }
}

/** An object that is open for reading. It stays whole even if its key is replaced or deleted meanwhile. */
export interface ObjectFile extends AsyncDisposable {
  stored: Stored;
  read(offset: number, length: number): AsyncGenerator<Uint8Array>;
}

/** Gives `undefined` if there is no file. */
export async function openObjectFile(path: string): Promise<ObjectFile | undefined> {
  const file = await open(path, "r").catch((error: unknown) => {
    if (systemCode(error) !== "ENOENT") throw error;
  });
  if (!file) return undefined;
  try {
    const { size, mtimeMs } = await file.stat();
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(HEADER_BYTES), 0, HEADER_BYTES, 0);
    const parsed = v.safeParse(storedHeaderSchema, buffer.toString("utf8", 0, bytesRead));
    // A damaged header reads as a wrong MD5, so that fsck names the object and a repair can replace it.
    const header = parsed.success ? parsed.output : { md5: "0".repeat(32), uploaded: Math.floor(mtimeMs) };
    return {
      stored: { ...header, size: Math.max(0, size - HEADER_BYTES) },
      read: (offset, length) => readRange(file, HEADER_BYTES + offset, length),
      [Symbol.asyncDispose]: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}

async function* readRange(file: FileHandle, position: number, length: number): AsyncGenerator<Uint8Array> {
  for (let done = 0; done < length; ) {
    const buffer = Buffer.allocUnsafe(Math.min(length - done, CHUNK_BYTES));
    const { bytesRead } = await file.read(buffer, 0, buffer.length, position + done);
    if (bytesRead === 0) throw new Error("The file became shorter while it was read.");
    done += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
