import type { Change } from "../../store/changes.ts";

/** A change on its way to the destination of one rule. */
export interface BucketEvent extends Change {
  /** Unique in its bucket, and never used again. */
  id: number;
  ruleId: string;
  time: number;
}

/** Names an event to users. It is the same at every attempt. */
export function eventId(bucketId: string, id: number): string {
  return `evt_${bucketId.slice(0, 16)}${id.toString(16).padStart(14, "0")}`;
}

/** The number in an event's id, or undefined if the text does not name an event of this bucket. */
export function parseEventId(bucketId: string, text: string): number | undefined {
  const id = Number.parseInt(text.slice(-14), 16);
  return Number.isSafeInteger(id) && eventId(bucketId, id) === text ? id : undefined;
}
