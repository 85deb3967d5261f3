import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { crc32 } from "node:zlib";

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

/** Setting up a stream costs more than hashing a small object. */
const AT_ONCE: Partial<Record<DigestAlgorithm, (bytes: Uint8Array) => Buffer>> = {
  MD5: (bytes) => hash("md5", bytes, "buffer"),
  SHA256: (bytes) => hash("sha256", bytes, "buffer"),
  CRC32: (bytes) => Buffer.from(Uint32Array.of(crc32(bytes)).buffer).swap32(),
};

/** One running digest, computed natively. The first chunk is held until it is known whether more follow. */
export class Digest {
  private first: Uint8Array | undefined;
  private stream: { digest: Promise<ArrayBuffer>; writer: WritableStreamDefaultWriter<Uint8Array> } | undefined;

  constructor(private readonly algorithm: DigestAlgorithm) {}

  async update(bytes: Uint8Array): Promise<void> {
    if (this.first || this.stream) await (await this.open()).writer.write(bytes);
    else this.first = bytes;
  }

  async finish(): Promise<Buffer> {
    const atOnce = this.first && AT_ONCE[this.algorithm]?.(this.first);
    if (atOnce) return atOnce;
    const { writer, digest } = await this.open();
    await writer.close();
    return Buffer.from(await digest);
  }

  private async open(): Promise<NonNullable<Digest["stream"]>> {
    if (this.stream) return this.stream;
    const stream = new crypto.DigestStream(RUNTIME_NAMES[this.algorithm]);
    this.stream = { digest: stream.digest, writer: stream.getWriter() };
    if (this.first) await this.stream.writer.write(this.first);
    this.first = undefined;
    return this.stream;
  }
}

export async function digestOf(algorithm: DigestAlgorithm, bytes: Uint8Array): Promise<Buffer> {
  const digest = new Digest(algorithm);
  await digest.update(bytes);
  return digest.finish();
}
