import type { Actor } from "./store.ts";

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
  key: string;
  size?: number;
  etag?: string;
  versionId?: string;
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
