import { gunzipSync, gzipSync } from "node:zlib";
import * as v from "valibot";
import { randomId } from "../../base/random-id.ts";
import type { Tenant } from "./settings.ts";

/** Leaves room in a Queue message's 128 KB even for text that does not compress. */
export const MAX_MESSAGE_TEXT_BYTES = 120_000;

/** Format 1 of a message on the logs queue: some records of one tenant, as gzipped JSON Lines. */
export const logMessage = v.object({
  format: v.literal(1),
  id: v.string(),
  projectId: v.string(),
  bucket: v.string(),
  lines: v.instance(Uint8Array),
});

export type LogMessage = v.InferOutput<typeof logMessage>;

/** Ids start with their time, so that old ones can be forgotten by range. This sorts before all made since `time`. */
export function firstIdAt(time: number): string {
  return time.toString(16).padStart(12, "0");
}

export function compressed(text: string): Uint8Array<ArrayBuffer> {
  // A copy, because a view would carry its whole buffer along.
  return new Uint8Array(gzipSync(text));
}

export function expanded(bytes: Uint8Array | ArrayBuffer): string {
  return gunzipSync(bytes).toString();
}

export function messageOf({ projectId, bucket }: Tenant, text: string): LogMessage {
  return { format: 1, id: firstIdAt(Date.now()) + randomId(10), projectId, bucket, lines: compressed(text) };
}
