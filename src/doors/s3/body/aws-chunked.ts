import { createHash } from "node:crypto";
import { ServiceError } from "../../../base/errors.ts";
import { ByteReader } from "../../../base/http/byte-reader.ts";
import { EMPTY_SHA256, SIGV4, sameSecret, sha256Hex, signatureMismatch } from "../../../base/http/sigv4.ts";
import type { ChunkSigning } from "../auth/proof.ts";

const MAX_HEADER_BYTES = 256;
const MAX_TRAILER_BYTES = 2048;
/** Each chunk costs memory and time. After 1,000 small ones, chunks must average 1 KiB. AWS requires 8 KiB. */
const FREE_CHUNKS = 1000;
const LEAST_MEAN_BYTES = 1024;
const CRLF = Uint8Array.of(13, 10);
const TRAILER_SIGNATURE = "x-amz-trailer-signature";
const ascii = new TextDecoder();

export interface Framing {
  /** Present when each chunk is signed. */
  signing?: ChunkSigning;
  /** The one trailer that the request announced. */
  trailer?: string;
}

function badFraming(fault: string): ServiceError {
  return new ServiceError("IncompleteBody", `The aws-chunked body is cut short or malformed: ${fault}.`);
}

function badTrailer(fault: string): ServiceError {
  return new ServiceError("MalformedTrailerError", `The request's trailer is malformed: ${fault}.`);
}

/** Decodes an `aws-chunked` body. It ends only after every signature has matched. */
export class AwsChunked implements AsyncIterable<Uint8Array> {
  /** The announced trailer's value, once the body has been read. */
  trailerValue: string | undefined;
  private previousSignature: string;
  private allowance = FREE_CHUNKS * LEAST_MEAN_BYTES;

  constructor(
    private readonly source: AsyncIterable<Uint8Array>,
    private readonly framing: Framing,
  ) {
    this.previousSignature = framing.signing?.seed ?? "";
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    const reader = new ByteReader(this.source);
    try {
      while (yield* this.chunk(reader));
      this.readTrailer(await reader.read(MAX_TRAILER_BYTES + 1));
    } finally {
      await reader.close();
    }
  }

  /** Gives false after the empty chunk that ends the data. */
  private async *chunk(reader: ByteReader): AsyncGenerator<Uint8Array, boolean> {
    const header = await reader.readUntil(CRLF, MAX_HEADER_BYTES);
    const [, digits, signature = ""] =
      /^([0-9a-f]{1,12})(?:;chunk-signature=(\w*)|;.*)?$/i.exec(ascii.decode(header)) ?? [];
    if (!digits)
      throw badFraming(`a chunk must start with its size in hex, on a line of at most ${MAX_HEADER_BYTES} bytes`);
    const size = Number.parseInt(digits, 16);
    this.allowance = Math.min(this.allowance + size, FREE_CHUNKS * LEAST_MEAN_BYTES) - LEAST_MEAN_BYTES;
    if (this.allowance < 0)
      throw new ServiceError("InvalidRequest", "The body has too many small chunks. Send 8 KiB or more in each.");
    const hash = this.framing.signing && createHash("sha256");
    let left = size;
    for await (const bytes of reader.take(size)) {
      hash?.update(bytes);
      left -= bytes.length;
      yield bytes;
    }
    if (left > 0 || (size > 0 && !(await reader.readUntil(CRLF, 0))))
      throw badFraming("a chunk is not of its stated size");
    if (hash) this.checkSignature("PAYLOAD", `${EMPTY_SHA256}\n${hash.digest("hex")}`, signature, "chunk");
    return size > 0;
  }

  private readTrailer(bytes: Uint8Array): void {
    if (bytes.length > MAX_TRAILER_BYTES) throw badTrailer(`it has more than ${MAX_TRAILER_BYTES} bytes`);
    const { trailer, signing } = this.framing;
    let signature = "";
    // Some clients end a line with a bare line feed, or add one.
    for (const line of ascii
      .decode(bytes)
      .split(/[\r\n]+/)
      .filter(Boolean)) {
      const colon = line.indexOf(":");
      const [name, value] = [line.slice(0, Math.max(colon, 0)).toLowerCase(), line.slice(colon + 1).trim()];
      if (name === TRAILER_SIGNATURE) signature = value;
      else if (name === trailer && this.trailerValue === undefined) this.trailerValue = value;
      else throw badTrailer("it has a line that x-amz-trailer did not announce");
    }
    if (trailer === undefined) return;
    if (this.trailerValue === undefined) throw badTrailer(`${trailer} was announced and did not come`);
    if (signing) this.checkSignature("TRAILER", sha256Hex(`${trailer}:${this.trailerValue}\n`), signature, "trailer");
  }

  private checkSignature(kind: "PAYLOAD" | "TRAILER", hashes: string, signature: string, of: string): void {
    const { signing } = this.framing;
    const text = `${SIGV4}-${kind}\n${signing?.timestamp}\n${signing?.scope}\n${this.previousSignature}\n${hashes}`;
    if (!signing || !sameSecret(signature, signing.sign(text))) throw signatureMismatch(of);
    this.previousSignature = signature;
  }
}
