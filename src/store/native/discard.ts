import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import type { Piece } from "./pieces.ts";

/** A Catalog answers nobody else while it takes them. */
const PIECES_A_CALL = 2000;

/** Puts the pieces of a failed write in the trash, after the reply. If that fails too, the collector finds them. */
export function discard(platform: Platform, bucketId: string, pieces: Piece[]): void {
  const written = pieces.filter(Boolean);
  const send = async (): Promise<void> => {
    for (let at = 0; at < written.length; at += PIECES_A_CALL) {
      await catalogOf(platform.env, bucketId).trash.add(written.slice(at, at + PIECES_A_CALL));
    }
  };
  if (written.length > 0) platform.defer(send());
}
