import type { Actor, Write } from "./store.ts";

export const EVENT_TYPES = [
  "ObjectCreated:Put",
  "ObjectCreated:Copy",
  "ObjectRemoved:Delete",
  "ObjectRemoved:DeleteMarkerCreated",
] as const;
export type EventType = (typeof EVENT_TYPES)[number];

/** What happened to an object. */
export interface Effect {
  type: EventType;
  /** AWS has event types of their own for these. Here, as at Storj, their `type` is that of a put. */
  via?: "Post" | "CompleteMultipartUpload";
  key: string;
  size?: number;
  etag?: string;
  versionId?: string;
}

/** The type of event for an object that an operation has created. */
export function creation(operation: "Put" | NonNullable<Write["via"]>): Pick<Effect, "type" | "via"> {
  if (operation === "Put" || operation === "Copy") return { type: `ObjectCreated:${operation}` };
  return { type: "ObjectCreated:Put", via: operation };
}

export interface Change extends Effect {
  sequence: number;
  actor: Actor;
}

/** What a Catalog tells of its changes. The events service implements it. */
export interface ChangeLog {
  /** Called inside the transaction that makes the change. To throw is to undo the change. */
  record(change: Change): void;
  /** Whether a deleted bucket's Catalog can be erased without losing an event. */
  isDrained(): boolean;
}
