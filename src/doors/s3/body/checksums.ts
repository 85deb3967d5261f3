import { Buffer } from "node:buffer";
import { ServiceError } from "../../../base/errors.ts";
import type { ReplyHeaders } from "../../../base/http/body.ts";
import { type Checksum, checksumHeader, parseAlgorithm } from "../../../base/integrity/checksum.ts";
import type { ChecksumAlgorithm } from "../../../base/integrity/digest.ts";
import type { Fields } from "../request.ts";

const PREFIX = "x-amz-checksum-";
const NOT_VALUES = new Set(["algorithm", "type", "mode"]);

/** The one `x-amz-checksum-*` value among the fields, if there is one. */
export function statedChecksum(fields: Fields): { algorithm: ChecksumAlgorithm; value: string } | undefined {
  let stated: { algorithm: ChecksumAlgorithm; value: string } | undefined;
  for (const [name, value] of fields) {
    if (!name.startsWith(PREFIX) || NOT_VALUES.has(name.slice(PREFIX.length))) continue;
    if (stated) throw severalChecksums();
    stated = { algorithm: parseAlgorithm(name.slice(PREFIX.length)), value };
  }
  return stated;
}

export function severalChecksums(): ServiceError {
  return new ServiceError("InvalidRequest", "Expecting a single x-amz-checksum- header or trailer, of one algorithm.");
}

/** The algorithm that `x-amz-trailer` announces. */
export function trailerAlgorithm(name: string): ChecksumAlgorithm {
  if (name.startsWith(PREFIX) && !name.includes(",")) return parseAlgorithm(name.slice(PREFIX.length));
  throw new ServiceError("InvalidRequest", "x-amz-trailer must name one x-amz-checksum- trailer.");
}

/** The algorithm that the fields ask for, with or without a value. */
export function askedAlgorithm(fields: Fields): ChecksumAlgorithm | undefined {
  const name = fields.get("x-amz-checksum-algorithm") ?? fields.get("x-amz-sdk-checksum-algorithm");
  return name === undefined ? undefined : parseAlgorithm(name);
}

/** Content-MD5, in hex. */
export function statedMd5(fields: Fields): string | undefined {
  const value = fields.get("content-md5");
  if (value === undefined) return undefined;
  if (/^[A-Za-z0-9+/]{22}==$/.test(value)) return Buffer.from(value, "base64").toString("hex");
  throw new ServiceError("InvalidDigest", "The Content-MD5 you specified is not 16 bytes in base64.");
}

export function checksumHeaders(checksum: Checksum | undefined): ReplyHeaders {
  return checksum ? { [checksumHeader(checksum.algorithm)]: checksum.value, "x-amz-checksum-type": checksum.type } : {};
}

/** For `elements`: `ChecksumCRC32` or the like. */
export function checksumField(checksum: Pick<Checksum, "algorithm" | "value"> | undefined): Record<string, string> {
  return checksum ? { [`Checksum${checksum.algorithm}`]: checksum.value } : {};
}
