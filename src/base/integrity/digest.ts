import { Buffer } from "node:buffer";
import { createHash, hash } from "node:crypto";
import { crc32 } from "node:zlib";
import { Xxh3 } from "./xxhash3.ts";
import { Xxh64 } from "./xxhash64.ts";

export const CHECKSUM_ALGORITHMS = [
  "CRC32",
  "CRC32C",
  "CRC64NVME",
  "MD5",
  "SHA1",
  "SHA256",
  "SHA512",
  "XXHASH64",
  "XXHASH3",
  "XXHASH128",
] as const;
export type ChecksumAlgorithm = (typeof CHECKSUM_ALGORITHMS)[number];

interface RunningDigest {
  update(bytes: Uint8Array): void | Promise<void>;
  digest(): Buffer | Promise<Buffer>;
}

function native(name: string): RunningDigest {
  const stream = new crypto.DigestStream(name);
  const writer = stream.getWriter();
  return {
    update: (bytes) => writer.write(bytes),
    async digest() {
      await writer.close();
      return Buffer.from(await stream.digest);
    },
  };
}

/** A DigestStream copies each chunk before it hashes it. It is kept for the CRCs, which it alone computes quickly. */
function withoutCopy(name: string): RunningDigest {
  const running = createHash(name);
  return { update: (bytes) => void running.update(bytes), digest: () => running.digest() };
}

const START: Record<ChecksumAlgorithm, () => RunningDigest> = {
  CRC32: () => native("crc32"),
  CRC32C: () => native("crc32c"),
  CRC64NVME: () => native("crc64nvme"),
  MD5: () => withoutCopy("md5"),
  SHA1: () => withoutCopy("sha1"),
  SHA256: () => withoutCopy("sha256"),
  SHA512: () => withoutCopy("sha512"),
  XXHASH64: () => new Xxh64(),
  XXHASH3: () => new Xxh3(64),
  XXHASH128: () => new Xxh3(128),
};

/** Setting up a stream costs more than hashing a small object. */
const AT_ONCE: Partial<Record<ChecksumAlgorithm, (bytes: Uint8Array) => Buffer>> = {
  MD5: (bytes) => hash("md5", bytes, "buffer"),
  SHA256: (bytes) => hash("sha256", bytes, "buffer"),
  CRC32: (bytes) => Buffer.from(Uint32Array.of(crc32(bytes)).buffer).swap32(),
};

/** A digest of chunks. The first chunk is held until it is known whether more follow. */
export class Digest {
  private first: Uint8Array | undefined;
  private running: RunningDigest | undefined;

  constructor(private readonly algorithm: ChecksumAlgorithm) {}

  async update(bytes: Uint8Array): Promise<void> {
    if (this.first || this.running) await (await this.start()).update(bytes);
    else this.first = bytes;
  }

  async finish(): Promise<Buffer> {
    const atOnce = this.first && AT_ONCE[this.algorithm]?.(this.first);
    return atOnce ?? (await this.start()).digest();
  }

  private async start(): Promise<RunningDigest> {
    this.running ??= START[this.algorithm]();
    if (this.first) await this.running.update(this.first);
    this.first = undefined;
    return this.running;
  }
}

export async function digestOf(algorithm: ChecksumAlgorithm, bytes: Uint8Array): Promise<Buffer> {
  const digest = new Digest(algorithm);
  await digest.update(bytes);
  return digest.finish();
}
