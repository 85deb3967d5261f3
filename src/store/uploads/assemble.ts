import { ServiceError } from "../../base/errors.ts";
import {
  type Checksum,
  type ChecksumScheme,
  checksumMismatch,
  combineChecksums,
  multipartScheme,
} from "../../base/integrity/checksum.ts";
import { combineEtags } from "../../base/integrity/etag.ts";
import { partRuns } from "../encryption/layout.ts";
import { ChecksumCipher } from "../encryption/object-cipher.ts";
import type { Assembly, Completion, Part } from "./upload.ts";

const MAX_OBJECT_BYTES = 5 * 1024 ** 4;

function invalidPart(number: number, fault: string): ServiceError {
  return new ServiceError("InvalidPart", `Part ${number} ${fault}.`, { details: { PartNumber: String(number) } });
}

function chooseParts(listed: Completion["parts"], held: ReadonlyMap<number, Part>, minPartBytes: number): Part[] {
  if (listed.some(({ number }, index) => number <= (listed[index - 1]?.number ?? -1))) {
    throw new ServiceError("InvalidPartOrder", "The parts must be listed in ascending order of number, each once.");
  }
  const parts = listed.map(({ number, etag, checksum }) => {
    const part = held.get(number);
    if (!part) throw invalidPart(number, "has not been uploaded");
    if (part.etag !== etag) throw invalidPart(number, "has another ETag than the one listed");
    if (checksum && (checksum.algorithm !== part.checksum?.algorithm || checksum.value !== part.checksum.value)) {
      throw invalidPart(number, `does not have the ${checksum.algorithm} checksum listed`);
    }
    return part;
  });
  const small = parts.slice(0, -1).find(({ size }) => size < minPartBytes);
  if (small) {
    throw new ServiceError("EntityTooSmall", `Part ${small.number} is below the minimum, and is not the last.`, {
      details: { PartNumber: `${small.number}`, ProposedSize: `${small.size}`, MinSizeAllowed: `${minPartBytes}` },
    });
  }
  return parts;
}

/** Without a scheme, a whole-object checksum can still be checked if every part came with its algorithm. */
async function wholeChecksum(
  scheme: ChecksumScheme | undefined,
  parts: Part[],
  { checksum: claimed, checksumType }: Completion,
): Promise<Checksum | undefined> {
  if (scheme && checksumType && checksumType !== scheme.type) {
    throw new ServiceError("BadDigest", `The upload was created with the ${scheme.type} checksum type.`);
  }
  const isWhole = claimed?.algorithm.startsWith("CRC") && !claimed.value.includes("-");
  const type = checksumType ?? (isWhole ? "FULL_OBJECT" : "COMPOSITE");
  const used = scheme ?? (claimed && multipartScheme(claimed.algorithm, type));
  if (!used) return undefined;
  const values = parts.flatMap(({ checksum, size }) =>
    checksum?.algorithm === (claimed ?? used).algorithm ? [{ value: checksum.value, size }] : [],
  );
  if (values.length < parts.length) {
    throw new ServiceError("InvalidRequest", `The upload was not created with the ${claimed?.algorithm} algorithm.`);
  }
  const checksum = await combineChecksums(used, values);
  if (claimed && ![claimed.value, `${claimed.value}-${parts.length}`].includes(checksum.value)) {
    throw checksumMismatch(used.algorithm);
  }
  return checksum;
}

/** Checks a client's list against the parts that were counted, and works out the object without reading a byte. */
export async function assemble(
  completion: Completion,
  held: ReadonlyMap<number, Part>,
  scheme: ChecksumScheme | undefined,
  minPartBytes: number,
): Promise<Omit<Assembly, "segments">> {
  const parts = chooseParts(completion.parts, held, minPartBytes);
  const size = parts.reduce((sum, part) => sum + part.size, 0);
  if (size > MAX_OBJECT_BYTES) throw new ServiceError("EntityTooLarge", "An object holds at most 5 TiB.");
  if (size !== (completion.size ?? size)) {
    throw new ServiceError("InvalidRequest", `x-amz-mp-object-size is not the size of the parts, ${size} bytes.`);
  }
  const etag = combineEtags(parts.map((part) => part.etag));
  return { size, etag, checksum: await wholeChecksum(scheme, parts, completion), parts };
}

/** The same for an encrypted upload, whose checksums are stored encrypted. Without their key, the object gets none. */
export async function assembleEncrypted(
  completion: Completion,
  held: ReadonlyMap<number, Part>,
  scheme: ChecksumScheme | undefined,
  minPartBytes: number,
): Promise<Omit<Assembly, "segments">> {
  const cipher = completion.checksumKey && new ChecksumCipher(completion.checksumKey);
  const plain = new Map<number, Part>();
  for (const { number } of completion.parts) {
    const part = held.get(number);
    // A Worker of the first release would have stored it as it came.
    if (part && part.storedSize === undefined) throw invalidPart(number, "was sent without the upload's key");
    if (part) plain.set(number, { ...part, checksum: part.checksum && cipher?.decrypt(part.checksum) });
  }
  const { parts, checksum, ...whole } = await assemble(completion, plain, scheme, minPartBytes);
  return {
    ...whole,
    checksum: checksum && cipher?.encrypt(checksum),
    parts: parts.flatMap(({ number }) => held.get(number) ?? []),
    encryptedParts: partRuns(parts),
  };
}
