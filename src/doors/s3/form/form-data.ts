import { ServiceError } from "../../../base/errors.ts";
import { ByteReader } from "../../../base/http/byte-reader.ts";
import type { Fields } from "../request.ts";

/** All that comes before the file: fields, their headers and the boundaries. */
const MAX_PREAMBLE_BYTES = 64 * 1024;
const encoder = new TextEncoder();
const decoder = new TextDecoder();
const END_OF_HEADERS = encoder.encode("\r\n\r\n");

export interface Form {
  /** Those before the file. As at AWS, any after it are ignored. */
  fields: Fields;
  /** Without its folders. */
  filename: string;
  /** Fails if the body ends before the file does. */
  file: AsyncIterable<Uint8Array>;
}

function malformed(fault: string): ServiceError {
  return new ServiceError(
    "MalformedPOSTRequest",
    `The body of your POST request is not well-formed multipart/form-data: ${fault}.`,
  );
}

function parameter(header: string, name: string): string | undefined {
  for (const [, key = "", quoted, bare] of header.matchAll(/;\s*([\w*-]+)=(?:"([^"]*)"|([^;\s]*))/g)) {
    if (key.toLowerCase() === name) return quoted ?? bare;
  }
  return undefined;
}

/** Reads a form (RFC 7578) as far as the start of its file, which is left to stream. */
export async function readForm(contentType: string | undefined, body: AsyncIterable<Uint8Array>): Promise<Form> {
  const boundary = contentType && /^multipart\/form-data\b/i.test(contentType) && parameter(contentType, "boundary");
  if (!boundary || boundary.length > 70) throw malformed("its Content-Type must say so, and give the boundary");
  const delimiter = encoder.encode(`\r\n--${boundary}`);
  const reader = new ByteReader(body);
  let left = MAX_PREAMBLE_BYTES;

  const upTo = async (marker: Uint8Array): Promise<string | undefined> => {
    const bytes = await reader.readUntil(marker, Math.max(left, 0));
    if (!bytes && (await reader.read(left + 1)).length <= left) return undefined;
    left -= bytes ? bytes.length + marker.length : Number.POSITIVE_INFINITY;
    if (left >= 0) return decoder.decode(bytes);
    throw new ServiceError(
      "MaxPostPreDataLengthExceededError",
      `A form has at most ${MAX_PREAMBLE_BYTES} bytes before its file.`,
    );
  };
  async function* file(): AsyncGenerator<Uint8Array> {
    if (!(yield* reader.takeUntil(delimiter)))
      throw new ServiceError("IncompleteBody", "The form ends inside its file.");
    await reader.read(MAX_PREAMBLE_BYTES);
    await reader.close();
  }

  if ((await upTo(delimiter.subarray(2))) === undefined) throw malformed("it has no boundary");
  const fields = new Map<string, string>();
  for (
    let headers = await upTo(END_OF_HEADERS);
    headers !== undefined && !headers.startsWith("--");
    headers = await upTo(END_OF_HEADERS)
  ) {
    const disposition = /^content-disposition:(.*)$/im.exec(headers)?.[1] ?? "";
    const name = parameter(disposition, "name")?.toLowerCase();
    if (name === undefined) throw malformed("a field has no name");
    if (name === "file")
      return { fields, filename: parameter(disposition, "filename")?.replace(/^.*[/\\]/, "") ?? "", file: file() };
    const value = await upTo(delimiter);
    if (value === undefined) throw malformed(`it ends inside the field "${name}"`);
    if (fields.has(name)) throw malformed(`the field "${name}" comes twice`);
    fields.set(name, value);
  }
  throw new ServiceError("InvalidArgument", 'The form needs exactly one file, in a field named "file".');
}
