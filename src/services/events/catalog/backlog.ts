import type { Database } from "../../../base/durable/database.ts";
import type { BucketEvent } from "../change.ts";

/** A call that changes many events changes at most this many. */
const BULK = 5000;

/** A bucket's undelivered events for one destination. Its row, in `event_lanes`, exists only while there are some. */
export type DestinationStatus = {
  destination: string;
  pending: number;
  failed: number;
  /** When the destination began to fail as if it were down. */
  downSince: number | null;
  pausedUntil: number;
  error: string | null;
  errorAt: number | null;
};

export interface StoredEvent extends BucketEvent {
  destination: string;
  attempts: number;
  /** Absent once the event has failed for good. */
  dueAt?: number;
  error?: string;
}

/** Some of a bucket's events, in order of id. */
export interface Selection {
  destination?: string;
  ids?: number[];
  after?: number;
}

/** `last` is present when more may follow it. */
export interface BulkResult {
  count: number;
  last?: number;
}

type Row = {
  id: number;
  destination: string;
  event: string;
  attempts: number;
  due_at: number | null;
  error: string | null;
};

const STATUS_COLUMNS = `destination, pending, failed, down_since AS downSince, paused_until AS pausedUntil, error, error_at AS errorAt`;
const SELECTED = `id > ?1 AND (?2 IS NULL OR destination = ?2) AND (?3 IS NULL OR id IN (SELECT value FROM json_each(?3)))`;
const FAILED = "due_at IS NULL";

// An event that has failed for good has no due_at. The triggers keep each destination's counts, whatever changes the events.
const SCHEMA = `
  CREATE TABLE events (
    id INTEGER PRIMARY KEY, destination TEXT NOT NULL, event TEXT NOT NULL, attempts INTEGER NOT NULL,
    due_at INTEGER, error TEXT
  );
  CREATE INDEX events_by_due ON events (destination, due_at) WHERE due_at IS NOT NULL;
  CREATE INDEX events_failed ON events (id) WHERE due_at IS NULL;
  CREATE TABLE event_lanes (
    destination TEXT PRIMARY KEY, pending INTEGER NOT NULL, failed INTEGER NOT NULL, down_since INTEGER,
    paused_until INTEGER NOT NULL DEFAULT 0, error TEXT, error_at INTEGER
  ) WITHOUT ROWID;
  CREATE TRIGGER event_added AFTER INSERT ON events BEGIN
    INSERT INTO event_lanes (destination, pending, failed)
      VALUES (new.destination, new.due_at IS NOT NULL, new.due_at IS NULL)
      ON CONFLICT DO UPDATE SET pending = pending + excluded.pending, failed = failed + excluded.failed;
  END;
  CREATE TRIGGER event_moved AFTER UPDATE OF due_at ON events WHEN (old.due_at IS NULL) != (new.due_at IS NULL) BEGIN
    UPDATE event_lanes SET pending = pending + iif(new.due_at IS NULL, -1, 1), failed = failed + iif(new.due_at IS NULL, 1, -1)
      WHERE destination = new.destination;
  END;
  CREATE TRIGGER event_removed AFTER DELETE ON events BEGIN
    DELETE FROM event_lanes WHERE destination = old.destination AND pending + failed = 1;
    UPDATE event_lanes SET pending = pending - (old.due_at IS NOT NULL), failed = failed - (old.due_at IS NULL)
      WHERE destination = old.destination;
  END`;

/** The events that no destination has confirmed yet. */
export class Backlog {
  constructor(private readonly db: Database) {
    db.migrate("events", [SCHEMA]);
  }

  /** With an error, the event starts among the failed ones. */
  add(destination: string, { id, ...event }: BucketEvent, error?: string): void {
    const dueAt = error === undefined ? event.time : undefined;
    this.db.run("INSERT INTO events VALUES (?, ?, ?, 0, ?, ?)", id, destination, JSON.stringify(event), dueAt, error);
    if (error !== undefined) this.noteError(destination, error);
  }

  size(): number {
    return this.db.number("SELECT SUM(pending + failed) FROM event_lanes") ?? 0;
  }

  statuses(): DestinationStatus[] {
    return this.db.all<DestinationStatus>(`SELECT ${STATUS_COLUMNS} FROM event_lanes`);
  }

  statusOf(destination: string): DestinationStatus | undefined {
    return this.db.one<DestinationStatus>(
      `SELECT ${STATUS_COLUMNS} FROM event_lanes WHERE destination = ?`,
      destination,
    );
  }

  /** A destination's pending events, the earliest due first. */
  next(destination: string, except: number[], limit: number, dueBy = Number.MAX_SAFE_INTEGER): StoredEvent[] {
    const query = `SELECT * FROM events INDEXED BY events_by_due
      WHERE destination = ? AND due_at <= ? AND id NOT IN (SELECT value FROM json_each(?)) ORDER BY due_at, id LIMIT ?`;
    return this.db.all<Row>(query, destination, dueBy, JSON.stringify(except), limit).map(parse);
  }

  remove(id: number): void {
    this.db.run("DELETE FROM events WHERE id = ?", id);
  }

  /** Counts a failed attempt. `retryAt` is given the count, and gives undefined to give up. */
  fail(id: number, error: string, retryAt: (attempts: number) => number | undefined): void {
    const before = this.db.number("SELECT attempts FROM events WHERE id = ? AND due_at IS NOT NULL", id);
    if (before === undefined) return;
    const attempts = before + 1;
    this.db.run(
      "UPDATE events SET attempts = ?, due_at = ?, error = ? WHERE id = ?",
      attempts,
      retryAt(attempts),
      error,
      id,
    );
  }

  /** Gives up on a batch of the events that were due before `time`. */
  failOverdue(destination: string, time: number, error: string): void {
    const overdue = `SELECT id FROM events WHERE destination = ? AND due_at < ? LIMIT ${BULK}`;
    this.db.run(`UPDATE events SET due_at = NULL, error = ? WHERE id IN (${overdue})`, error, destination, time);
  }

  noteError(destination: string, error: string): void {
    this.db.run("UPDATE event_lanes SET error = ?, error_at = ? WHERE destination = ?", error, Date.now(), destination);
  }

  markDown(destination: string, since: number, pausedUntil: number): void {
    const query = "UPDATE event_lanes SET down_since = ?, paused_until = ? WHERE destination = ?";
    this.db.run(query, since, pausedUntil, destination);
  }

  /** Ends the pause of one destination, or of all. */
  markUp(destination: string | undefined): void {
    const down = "down_since IS NOT NULL AND (?1 IS NULL OR destination = ?1)";
    this.db.run(`UPDATE event_lanes SET down_since = NULL, paused_until = 0 WHERE ${down}`, destination);
  }

  list(selection: Selection, withPending: boolean, limit: number): StoredEvent[] {
    const query = `SELECT * FROM events WHERE ${SELECTED} AND ${withPending || FAILED} ORDER BY id LIMIT ?4`;
    return this.db.all<Row>(query, ...bound(selection), limit).map(parse);
  }

  /** Makes failed events, and those that wait for a retry, due now, and resets their count of attempts. */
  requeue(selection: Selection): BulkResult {
    const update = `UPDATE events SET attempts = 0, due_at = ${Date.now()}`;
    return this.inBulk(update, selection, `(${FAILED} OR attempts > 0)`);
  }

  discard(selection: Selection, withPending: boolean): BulkResult {
    return this.inBulk("DELETE FROM events", selection, withPending || FAILED);
  }

  private inBulk(statement: string, selection: Selection, condition: string | true): BulkResult {
    const chosen = `SELECT id FROM events WHERE ${SELECTED} AND ${condition} ORDER BY id LIMIT ${BULK}`;
    const rows = this.db.all<{ id: number }>(`${statement} WHERE id IN (${chosen}) RETURNING id`, ...bound(selection));
    return { count: rows.length, last: rows.length === BULK ? Math.max(...rows.map(({ id }) => id)) : undefined };
  }
}

function bound({ after = 0, destination, ids }: Selection): [number, string | undefined, string | undefined] {
  return [after, destination, ids && JSON.stringify(ids)];
}

function parse({ id, destination, event, attempts, due_at, error }: Row): StoredEvent {
  return { ...JSON.parse(event), id, destination, attempts, dueAt: due_at ?? undefined, error: error ?? undefined };
}
