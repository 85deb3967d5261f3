import type { Chores } from "../durable/chores.ts";
import type { Database } from "../durable/database.ts";
import type { Platform } from "../platform.ts";
import type { BucketState } from "../store/catalog/bucket-state.ts";
import type { Sequence } from "../store/catalog/sequence.ts";
import type { Actor } from "../store/store.ts";

export type EventType =
  "ObjectCreated:Put" | "ObjectCreated:Copy" | "ObjectRemoved:Delete" | "ObjectRemoved:DeleteMarkerCreated";

export interface Change {
  type: EventType;
  key: string;
  size?: number;
  etag?: string;
  versionId?: string;
  sequence: number;
  actor: Actor;
}

export class Outbox {
  constructor(_db: Database, _platform: Platform, _chores: Chores, _bucket: BucketState, _sequence: Sequence) {}

  /** Called inside the transaction that makes the change. */
  record(_change: Change): void {}
}
