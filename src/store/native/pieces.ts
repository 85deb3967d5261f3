/** The largest object that is kept in the Catalog itself. */
export const INLINE_BYTES = 4096;
/** Above the 91,920 of the largest object that S3 allows, and small enough for one call to carry the list. */
export const MAX_SEGMENTS = 120_000;

export interface Piece {
  /** 64 hex digits, random. */
  piece: string;
  size: number;
}

/** A piece that has been written and is not yet part of an object. */
export interface NewSegment extends Piece {
  /** Hex, as R2 computed it. */
  md5: string;
  /** By R2's clock, which is also the one that the collector reads. */
  storedAt: number;
}

/** A piece in its place in an object. */
export type Segment = { offset: number; piece: string; size: number; md5: string };

export function isPieceId(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

/** Layout 1 of the pieces' R2 bucket. */
export function piecePrefix(bucketId: string): string {
  return `p1/${bucketId}/`;
}

export function pieceKey(bucketId: string, piece: string): string {
  return piecePrefix(bucketId) + piece;
}
