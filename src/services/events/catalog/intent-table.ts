import type { Database } from "../../../base/durable/database.ts";
import type { Actor } from "../../../store/store.ts";
import type { Intent } from "../origin/intent.ts";

/** One call to the origin has one number, and an intent at each `position` that matches a rule. */
export interface StoredIntent {
  call: number;
  position: number;
  checks: number;
  intent: Intent;
  actor: Actor;
}

type Row = { call: number; position: number; checks: number; intent: string };

/** A write-ahead log of intents: the changes that an origin was asked for, and whose outcome is not known yet. */
export class IntentTable {
  private count: number | undefined;

  constructor(private readonly db: Database) {
    db.migrate("event intents", [
      `CREATE TABLE event_intents (
         call INTEGER, position INTEGER, intent TEXT NOT NULL, checks INTEGER NOT NULL, due_at INTEGER NOT NULL,
         PRIMARY KEY (call, position)
       ) WITHOUT ROWID;
       CREATE INDEX event_intents_by_due ON event_intents (due_at)`,
    ]);
  }

  size(): number {
    this.count ??= this.db.number("SELECT COUNT(*) FROM event_intents") ?? 0;
    return this.count;
  }

  add({ call, position, intent, actor }: Omit<StoredIntent, "checks">, dueAt: number): void {
    const before = this.size();
    const json = JSON.stringify({ intent, actor });
    this.db.run("INSERT INTO event_intents VALUES (?, ?, ?, 0, ?)", call, position, json, dueAt);
    this.count = before + 1;
  }

  has({ call, position }: StoredIntent): boolean {
    return this.db.exists("SELECT 1 FROM event_intents WHERE call = ? AND position = ?", call, position);
  }

  remove({ call, position }: StoredIntent): void {
    this.delete("call = ? AND position = ?", call, position);
  }

  keepOnly(call: number, positions: number[]): void {
    this.delete("call = ? AND position NOT IN (SELECT value FROM json_each(?))", call, JSON.stringify(positions));
  }

  postponeCall(call: number, dueAt: number): void {
    this.db.run("UPDATE event_intents SET due_at = ? WHERE call = ?", dueAt, call);
  }

  countCheck({ call, position }: StoredIntent, dueAt: number): void {
    const query = "UPDATE event_intents SET checks = checks + 1, due_at = ? WHERE call = ? AND position = ?";
    this.db.run(query, dueAt, call, position);
  }

  nextDue(): number | undefined {
    return this.size() === 0 ? undefined : this.db.number("SELECT MIN(due_at) FROM event_intents");
  }

  due(now: number, limit: number): StoredIntent[] {
    const query = "SELECT call, position, checks, intent FROM event_intents WHERE due_at <= ? ORDER BY due_at LIMIT ?";
    return this.db.all<Row>(query, now, limit).map((row) => ({ ...row, ...JSON.parse(row.intent) }));
  }

  private delete(condition: string, call: number, which: number | string): void {
    const before = this.size();
    this.count = before - this.db.all(`DELETE FROM event_intents WHERE ${condition} RETURNING 1`, call, which).length;
  }
}
