import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import type { Piece } from "./pieces.ts";

/** Puts the pieces of a failed write in the trash, after the reply. If that fails too, the collector finds them. */
export function discard(platform: Platform, bucketId: string, pieces: Piece[]): void {
  const written = pieces.filter(Boolean);
  if (written.length > 0) platform.defer(catalogOf(platform.env, bucketId).trash.add(written));
}
