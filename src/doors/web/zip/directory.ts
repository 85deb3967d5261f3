import { Buffer, isUtf8 } from "node:buffer";
import { ServiceError } from "../../../base/errors.ts";
import { chunksOf, collect } from "../../../base/http/body.ts";
import { pauseEvery } from "../../../base/pause.ts";
import type { Sendable } from "../send.ts";

// The records and their offsets are those of PKWARE's APPNOTE.TXT, section 4.3.
const END = { signature: 0x06054b50, bytes: 22 };
const LOCATOR_64 = { signature: 0x07064b50, bytes: 20 };
const END_64 = { signature: 0x06064b50, bytes: 56 };
const CENTRAL = { signature: 0x02014b50, bytes: 46 };
const LOCAL = { signature: 0x04034b50, bytes: 30 };
const EXTRA_64 = 0x0001;
const EXTRA_TIME = 0x5455;
const MAX_COMMENT_BYTES = 0xffff;
const SEE_ZIP_64 = 0xffffffff;
/** About half a million members. */
const MAX_DIRECTORY_BYTES = 64 * 1024 * 1024;
const PAUSE_EVERY_BYTES = 512 * 1024;
const NOT_ASCII = /[\x80-\xff]/;
/** The upper half of code page 437, in which names were written before UTF-8. */
const CP437 =
  "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0";

/** A file in a zip, as its central directory describes it. */
export interface Member {
  name: string;
  size: number;
  packedSize: number;
  /** Where its local header starts. */
  offset: number;
  method: number;
  crc: number;
  encrypted: boolean;
  modified: number;
}

/** A file in the directory, before the work of reading its record. It holds on to the chunk that it came in. */
export interface Listed {
  /** `byteOrdered` of its name. */
  sortKey: string;
  read(): Member;
}

/** A character for each byte of the name in UTF-8, so that `<` puts names in the order of S3's keys. */
export function byteOrdered(name: string): string {
  return Buffer.from(name).toString("latin1");
}

export function unreadable(why: string): ServiceError {
  return new ServiceError("UnreadableArchive", why);
}

export function damaged(): ServiceError {
  return unreadable("The zip file is damaged or cut short.");
}

async function readAt(zip: Sendable, offset: number, length: number): Promise<Buffer> {
  if (offset < 0 || offset + length > zip.info.size) throw damaged();
  const bytes = await collect(chunksOf(await zip.read({ offset, length }), length), length, damaged);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function read64(bytes: Buffer, at: number): number {
  if (at + 8 > bytes.length) throw damaged();
  return Number(bytes.readBigUInt64LE(at));
}

/** `shift` is the length of whatever precedes the archive, as a self-extractor's program does. */
async function locate(zip: Sendable): Promise<{ offset: number; length: number; shift: number }> {
  const start = Math.max(0, zip.info.size - LOCATOR_64.bytes - END.bytes - MAX_COMMENT_BYTES);
  const tail = await readAt(zip, start, zip.info.size - start);
  const isEnd = (at: number): boolean =>
    tail.readUInt32LE(at) === END.signature && at + END.bytes + tail.readUInt16LE(at + 20) <= tail.length;
  let at = tail.length - END.bytes;
  while (at >= 0 && !isEnd(at)) at--;
  if (at < 0) throw unreadable("The file is not a zip, or is cut short.");

  const locator = at - LOCATOR_64.bytes;
  if (locator >= 0 && tail.readUInt32LE(locator) === LOCATOR_64.signature) {
    const end = await readAt(zip, read64(tail, locator + 8), END_64.bytes);
    if (end.readUInt32LE(0) !== END_64.signature) throw damaged();
    if (end.readUInt32LE(16) !== 0) throw unreadable("The zip is split over several files.");
    return { offset: read64(end, 48), length: read64(end, 40), shift: 0 };
  }
  if (tail.readUInt16LE(at + 4) !== 0) throw unreadable("The zip is split over several files.");
  const length = tail.readUInt32LE(at + 12);
  const offset = start + at - length;
  return { offset, length, shift: offset - tail.readUInt32LE(at + 16) };
}

function extraField(extras: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extras.length; at += 4 + extras.readUInt16LE(at + 2)) {
    if (extras.readUInt16LE(at) === id) return extras.subarray(at + 4, at + 4 + extras.readUInt16LE(at + 2));
  }
  return undefined;
}

/** The Unix time where one is given. A DOS time has no zone, and is taken for UTC. */
function timeOf(record: Buffer, extras: Buffer): number {
  const unix = extraField(extras, EXTRA_TIME);
  if (unix && unix.length >= 5 && unix.readUInt8(0) & 1) return unix.readUInt32LE(1) * 1000;
  const [time, day] = [record.readUInt16LE(12), record.readUInt16LE(14)];
  return Date.UTC(1980 + (day >> 9), ((day >> 5) & 15) - 1, day & 31, time >> 11, (time >> 5) & 63, (time & 31) * 2);
}

/** Many programs write UTF-8 without setting its flag, and other text is almost never valid UTF-8. */
function nameOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = "";
  for (const byte of bytes) name += byte < 0x80 ? String.fromCharCode(byte) : CP437[byte - 0x80];
  return name;
}

function memberOf(record: Buffer, shift: number): Member {
  const nameEnd = CENTRAL.bytes + record.readUInt16LE(28);
  const extras = record.subarray(nameEnd, nameEnd + record.readUInt16LE(30));
  let wideFields = 0;
  // The zip64 field holds only the values that overflowed, in the order in which they are read here.
  const wide = (at: number): number => {
    const value = record.readUInt32LE(at);
    const field = value === SEE_ZIP_64 && extraField(extras, EXTRA_64);
    return field ? read64(field, 8 * wideFields++) : value;
  };
  return {
    name: nameOf(record.subarray(CENTRAL.bytes, nameEnd)),
    size: wide(24),
    packedSize: wide(20),
    offset: wide(42) + shift,
    method: record.readUInt16LE(10),
    crc: record.readUInt32LE(16),
    encrypted: (record.readUInt16LE(8) & 1) === 1,
    modified: timeOf(record, extras),
  };
}

/** The files among the whole records at the start of `bytes`, and where those records end. */
function filesIn(bytes: Buffer, shift: number): { files: Listed[]; end: number } {
  // Slicing one string is many times faster than decoding each name.
  const text = bytes.toString("latin1");
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const files: Listed[] = [];
  let at = 0;
  while (at + CENTRAL.bytes <= bytes.length) {
    if (view.getUint32(at, true) !== CENTRAL.signature) throw damaged();
    const [start, nameStart] = [at, at + CENTRAL.bytes];
    const nameEnd = nameStart + view.getUint16(at + 28, true);
    const end = nameEnd + view.getUint16(at + 30, true) + view.getUint16(at + 32, true);
    if (end > bytes.length) break;
    at = end;
    const written = text.slice(nameStart, nameEnd);
    if (written === "" || written.endsWith("/")) continue;
    const name = NOT_ASCII.test(written) ? bytes.subarray(nameStart, nameEnd) : undefined;
    const sortKey = !name || isUtf8(name) ? written : byteOrdered(nameOf(name));
    files.push({ sortKey, read: () => memberOf(bytes.subarray(start, end), shift) });
  }
  return { files, end: at };
}

/** The files of a zip, a batch at a time, in the directory's order. Only the zip's end is read. */
export async function* filesOf(zip: Sendable): AsyncGenerator<Listed[]> {
  const { offset, length, shift } = await locate(zip);
  if (offset < 0 || shift < 0 || offset + length > zip.info.size) throw damaged();
  if (length > MAX_DIRECTORY_BYTES) throw unreadable("The zip has too many files to browse. Download it to open it.");
  const worked = pauseEvery(PAUSE_EVERY_BYTES);
  let held = Buffer.alloc(0);
  for await (const chunk of chunksOf(await zip.read({ offset, length }), length)) {
    held = Buffer.concat([held, chunk]);
    const { files, end } = filesIn(held, shift);
    held = held.subarray(end);
    yield files;
    await worked(chunk.length);
  }
  if (held.length > 0) throw damaged();
}

/** Reads a member's local header to find where its bytes start. */
export async function dataOffset(zip: Sendable, member: Member): Promise<number> {
  const header = await readAt(zip, member.offset, LOCAL.bytes);
  const offset = member.offset + LOCAL.bytes + header.readUInt16LE(26) + header.readUInt16LE(28);
  if (header.readUInt32LE(0) !== LOCAL.signature || offset + member.packedSize > zip.info.size) throw damaged();
  return offset;
}
