import { Buffer } from "node:buffer";

export const CHECKSUM_ALGORITHMS = ["CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"] as const;
export type ChecksumAlgorithm = (typeof CHECKSUM_ALGORITHMS)[number];
export type DigestAlgorithm = ChecksumAlgorithm | "MD5";

const RUNTIME_NAMES: Record<DigestAlgorithm, string> = {
  MD5: "MD5",
  CRC32: "crc32",
  CRC32C: "crc32c",
  CRC64NVME: "crc64nvme",
  SHA1: "SHA-1",
  SHA256: "SHA-256",
};

/** One running digest, computed natively. */
export class Digest {
  private readonly stream: DigestStream;
  private readonly writer: WritableStreamDefaultWriter<ArrayBuffer | ArrayBufferView>;

  constructor(algorithm: DigestAlgorithm) {
    this.stream = new crypto.DigestStream(RUNTIME_NAMES[algorithm]);
    this.writer = this.stream.getWriter();
  }

  update(bytes: Uint8Array): Promise<void> {
    return this.writer.write(bytes);
  }

  async finish(): Promise<Buffer> {
    await this.writer.close();
    return Buffer.from(await this.stream.digest);
  }
}

export async function digestOf(algorithm: DigestAlgorithm, bytes: Uint8Array): Promise<Buffer> {
  const digest = new Digest(algorithm);
  await digest.update(bytes);
  return digest.finish();
}
