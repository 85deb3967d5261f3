import type { Database } from "../../../base/durable/database.ts";
import { expanded, firstIdAt, type LogMessage } from "../message.ts";
import { parseLines } from "../record.ts";
import type { Pending } from "./pending.ts";
import type { Setup } from "./setup.ts";
import type { Usage } from "./usage.ts";

/** A Queue keeps a message for at most 14 days. */
const KEEP_RECEIPTS_MS = 15 * 86_400_000;
const RECEIPTS_A_STEP = 100_000;

/** Takes in Queue messages, each exactly once however often it is delivered. */
export class Intake {
  constructor(
    private readonly db: Database,
    private readonly setup: Setup,
    private readonly pending: Pending,
    private readonly usage: Usage,
    private readonly wake: () => void,
  ) {
    db.migrate("receipts", ["CREATE TABLE receipts (id TEXT PRIMARY KEY) WITHOUT ROWID"]);
  }

  /** A message's receipt, its records and its usage are stored together or not at all. */
  async add(messages: LogMessage[]): Promise<void> {
    if (messages[0]) await this.setup.adopt(messages[0]);
    this.db.transaction(() => {
      const records = messages.flatMap(({ id, lines }) => {
        if (!this.db.exists("INSERT OR IGNORE INTO receipts VALUES (?) RETURNING 1", id)) return [];
        const text = expanded(lines);
        const batch = parseLines(text);
        this.pending.add(lines, batch.length, text.length);
        return batch;
      });
      this.usage.count(records);
    });
    this.wake();
  }

  /** Drops some receipts of messages that cannot come again, and says whether that was all. */
  forgetOld(): boolean {
    const before = firstIdAt(Date.now() - KEEP_RECEIPTS_MS);
    const old = "SELECT id FROM receipts WHERE id < ? LIMIT ?";
    this.db.run(`DELETE FROM receipts WHERE id IN (${old})`, before, RECEIPTS_A_STEP);
    return !this.db.exists(old, before, 1);
  }
}
