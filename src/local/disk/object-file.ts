import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, read } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { promisify } from "node:util";
import * as v from "valibot";
import { systemCode } from "../text-file.ts";
import { R2Error } from "./r2-error.ts";

// Format 1: a line of JSON, padded with spaces to 256 bytes, and then the object's bytes.
const HEADER_BYTES = 256;
const WRITE_BYTES = 1024 * 1024;
const READ_BYTES = 512 * 1024;
const MAX_SPARE_BUFFERS = 64;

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
      if (size - written < WRITE_BYTES) continue;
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
export interface ObjectFile extends Disposable {
  stored: Stored;
  /** Can be called once. Each chunk is overwritten when the next is asked for, or when the file is disposed. */
  read(offset: number, length: number): AsyncGenerator<Uint8Array>;
}

const readAt = promisify(read);
/** A new buffer for each read would cost more, in page faults and garbage collection, than the read itself. */
const spareBuffers: Buffer[] = [];

/** Gives `undefined` if there is no file. Up to `readAhead` of the object's first bytes are read with the header. */
export async function openObjectFile(path: string, readAhead: number): Promise<ObjectFile | undefined> {
  using held = new DisposableStack();
  // Only the reads wait for the disk long enough to be worth a trip to the thread pool.
  let file: number;
  try {
    file = held.adopt(openSync(path, "r"), closeSync);
  } catch (error) {
    if (systemCode(error) === "ENOENT") return undefined;
    throw error;
  }
  const { size, mtimeMs } = fstatSync(file);
  const buffer = held.adopt(spareBuffers.pop() ?? Buffer.allocUnsafeSlow(HEADER_BYTES + READ_BYTES), (used) => {
    if (spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(used);
  });
  const first = await readAt(file, buffer, 0, Math.min(HEADER_BYTES + readAhead, buffer.length), 0);
  const parsed = v.safeParse(storedHeaderSchema, buffer.toString("utf8", 0, Math.min(first.bytesRead, HEADER_BYTES)));
  // A damaged header reads as a wrong MD5, so that fsck names the object and a repair can replace it.
  const header = parsed.success ? parsed.output : { md5: "0".repeat(32), uploaded: Math.floor(mtimeMs) };

  async function* readRange(offset: number, length: number): AsyncGenerator<Uint8Array> {
    const end = HEADER_BYTES + offset + length;
    const ahead = buffer.subarray(HEADER_BYTES + offset, Math.min(end, first.bytesRead));
    if (ahead.length > 0) yield ahead;
    for (let position = HEADER_BYTES + offset + ahead.length; position < end; ) {
      const { bytesRead } = await readAt(file, buffer, 0, Math.min(end - position, READ_BYTES), position);
      if (bytesRead === 0) throw new Error("The file became shorter while it was read.");
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
  const opened = held.move();
  return {
    stored: { ...header, size: Math.max(0, size - HEADER_BYTES) },
    read: readRange,
    [Symbol.dispose]: () => opened.dispose(),
  };
}
