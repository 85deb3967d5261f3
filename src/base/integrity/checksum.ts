import { Buffer } from "node:buffer";
import { ServiceError } from "../errors.ts";
import { type CrcAlgorithm, combineCrcs, crcBytes } from "./crc.ts";
import { CHECKSUM_ALGORITHMS, type ChecksumAlgorithm, digestOf } from "./digest.ts";

/** COMPOSITE is a checksum of the parts' checksums; FULL_OBJECT is a checksum of the bytes. */
export type ChecksumType = "COMPOSITE" | "FULL_OBJECT";

export interface ChecksumScheme {
  algorithm: ChecksumAlgorithm;
  type: ChecksumType;
}

export interface Checksum extends ChecksumScheme {
  /** Base64, and for a composite checksum `-` and the number of parts. */
  value: string;
}

export function checksumHeader(algorithm: ChecksumAlgorithm): string {
  return `x-amz-checksum-${algorithm.toLowerCase()}`;
}

export function parseAlgorithm(name: string): ChecksumAlgorithm {
  const algorithm = CHECKSUM_ALGORITHMS.find((known) => known === name.toUpperCase());
  if (algorithm) return algorithm;
  throw new ServiceError("NotImplemented", `The checksum algorithm must be one of ${CHECKSUM_ALGORITHMS.join(", ")}.`);
}

function isCrc(algorithm: ChecksumAlgorithm): algorithm is CrcAlgorithm {
  return algorithm.startsWith("CRC");
}

/** The scheme of a multipart upload, with S3's defaults and its rules for which types an algorithm has. */
export function multipartScheme(algorithm: ChecksumAlgorithm, typeName: string | undefined): ChecksumScheme {
  const type = typeName?.toUpperCase() ?? (algorithm === "CRC64NVME" ? "FULL_OBJECT" : "COMPOSITE");
  if (type === "FULL_OBJECT" && isCrc(algorithm)) return { algorithm, type };
  if (type === "COMPOSITE" && algorithm !== "CRC64NVME") return { algorithm, type };
  throw new ServiceError("InvalidRequest", `The ${type} checksum type cannot be used with the ${algorithm} algorithm.`);
}

/** A multipart object's checksum, from its parts' checksums and without their bytes. */
export async function combineChecksums(
  { algorithm, type }: ChecksumScheme,
  parts: readonly { value: string; size: number }[],
): Promise<Checksum> {
  const digests = parts.map(({ value, size }) => ({ digest: Buffer.from(value, "base64"), size }));
  if (type === "FULL_OBJECT" && isCrc(algorithm)) {
    const crcs = digests.map(({ digest, size }) => ({ crc: BigInt(`0x${digest.toString("hex")}`), size }));
    const hex = combineCrcs(algorithm, crcs).toString(16);
    return {
      algorithm,
      type,
      value: Buffer.from(hex.padStart(2 * crcBytes(algorithm), "0"), "hex").toString("base64"),
    };
  }
  const digest = await digestOf(algorithm, Buffer.concat(digests.map((part) => part.digest)));
  return { algorithm, type, value: `${digest.toString("base64")}-${parts.length}` };
}

export function checksumMismatch(algorithm: ChecksumAlgorithm): ServiceError {
  return new ServiceError("BadDigest", `The ${algorithm} you specified did not match the calculated checksum.`);
}
