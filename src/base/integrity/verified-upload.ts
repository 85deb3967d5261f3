import type { Buffer } from "node:buffer";
import { ServiceError } from "../errors.ts";
import { type Checksum, checksumMismatch } from "./checksum.ts";
import { type ChecksumAlgorithm, Digest } from "./digest.ts";

/** S3's limit for one PUT or one part. Cloudflare's limit on a request body is usually far lower. */
export const MAX_UPLOAD_BYTES = 5 * 1024 ** 3;

/** The size and digests that a sender declares. */
export interface Expectations {
  size?: number;
  /** Hex. */
  md5?: string;
  /** Hex, from `x-amz-content-sha256`. */
  sha256?: string;
  /** The checksum to compute and keep. `value` is asked for after the last byte, since a trailer may bring it. */
  checksum?: { algorithm: ChecksumAlgorithm; value?: () => string | undefined };
}

export interface Measured {
  size: number;
  /** Hex. */
  md5: string;
  checksum?: Checksum;
  /** A part's ETag, where that is not its MD5. */
  partEtag?: string;
}

/**
 * Bytes on their way to a store, hashed in the one pass that carries them. The last chunk is held back until every
 * check has passed, so the consumer of a bad upload gets an error before it has all the bytes.
 */
export class VerifiedUpload implements AsyncIterable<Uint8Array> {
  /** Runs when every expectation has held, before the last chunk is given. It may still fail the upload. */
  beforeEnd: (() => Promise<void>) | undefined;
  private result: Measured | undefined;
  private handedOverMd5: string | undefined;

  constructor(
    private readonly source: AsyncIterable<Uint8Array>,
    readonly expected: Expectations,
    private readonly maxBytes = MAX_UPLOAD_BYTES,
  ) {
    if ((expected.size ?? 0) > maxBytes) throw tooLarge();
  }

  /** Known once the last chunk has been taken, or, for an empty upload, once the end has been seen. */
  get measured(): Measured {
    if (!this.result) throw new Error("The upload has not been read to its end.");
    return this.result;
  }

  /**
   * For a store that checks an MD5 itself, which spares hashing the bytes twice. Called before the first chunk is taken,
   * it gives the sender's MD5, if there is one, and the caller must then fail unless the stored bytes have it.
   */
  handOverMd5(): string | undefined {
    this.handedOverMd5 = this.expected.md5;
    return this.handedOverMd5;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const { expected } = this;
    const algorithms = new Set<ChecksumAlgorithm>(this.handedOverMd5 ? [] : ["MD5"]);
    if (expected.sha256 !== undefined) algorithms.add("SHA256");
    if (expected.checksum) algorithms.add(expected.checksum.algorithm);
    const running = [...algorithms].map((algorithm) => ({ algorithm, digest: new Digest(algorithm) }));

    let size = 0;
    let withheld: Uint8Array | undefined;
    for await (const chunk of this.source) {
      if (chunk.length === 0) continue;
      size += chunk.length;
      if (size > (expected.size ?? this.maxBytes)) throw expected.size === undefined ? tooLarge() : wrongSize();
      for (const { digest } of running) await digest.update(chunk);
      if (withheld) yield withheld;
      withheld = chunk;
    }
    if (size !== (expected.size ?? size)) throw wrongSize();

    const digests = new Map<ChecksumAlgorithm, Buffer>();
    for (const { algorithm, digest } of running) digests.set(algorithm, await digest.finish());
    this.result = this.verify(size, (algorithm, encoding) => digests.get(algorithm)?.toString(encoding) ?? "");
    if (this.beforeEnd) await this.beforeEnd();
    if (withheld) yield withheld;
  }

  private verify(size: number, digest: (algorithm: ChecksumAlgorithm, encoding: "hex" | "base64") => string): Measured {
    const { expected } = this;
    if (expected.sha256 !== undefined && expected.sha256 !== digest("SHA256", "hex")) {
      throw new ServiceError(
        "XAmzContentSHA256Mismatch",
        "The provided 'x-amz-content-sha256' header does not match what was computed.",
      );
    }
    const md5 = this.handedOverMd5 ?? digest("MD5", "hex");
    if (md5 !== (expected.md5 ?? md5)) throw md5Mismatch();
    if (!expected.checksum) return { size, md5 };
    const { algorithm } = expected.checksum;
    const value = digest(algorithm, "base64");
    if (value !== (expected.checksum.value?.() ?? value)) throw checksumMismatch(algorithm);
    return { size, md5, checksum: { algorithm, type: "FULL_OBJECT", value } };
  }
}

export function md5Mismatch(): ServiceError {
  return new ServiceError("BadDigest", "The Content-MD5 you specified did not match what we received.");
}

function tooLarge(): ServiceError {
  return new ServiceError("EntityTooLarge", "One upload, part or copy holds at most 5 GiB. Use a multipart upload.");
}

function wrongSize(): ServiceError {
  return new ServiceError("IncompleteBody", "The body does not have the number of bytes that the request declared.");
}
