import type { RequestContext } from "../../request-context.ts";

/** What is needed to check the signatures of a body's chunks, each of which builds on the one before. */
export interface ChunkSigning {
  sign(text: string): string;
  timestamp: string;
  scope: string;
  seed: string;
}

/** What the signature says of the body. */
export interface Payload {
  presigned?: boolean;
  chunkSigning?: ChunkSigning;
}

/** A request's claim to come from a key. `verify` throws unless the holder of `secret` made it. */
export interface Proof {
  keyId: string;
  signature: NonNullable<RequestContext["trace"]["signature"]>;
  verify(secret: string): Payload;
}
