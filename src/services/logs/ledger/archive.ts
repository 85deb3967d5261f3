import { withDeadline } from "../../../base/deadline.ts";
import type { AlarmTask } from "../../../base/durable/alarm-tasks.ts";
import type { Database } from "../../../base/durable/database.ts";
import type { Platform } from "../../../base/platform.ts";
import { callR2 } from "../../../base/r2-calls.ts";
import { archiveKey, dayFolder, flushName, type LogFile } from "../layout.ts";
import { compressed } from "../message.ts";
import { toLines } from "../record.ts";
import { onePage, type Pending } from "./pending.ts";
import type { LedgerState } from "./state.ts";

const FLUSHES_A_PAGE = 50;
const LISTINGS_A_STEP = 20;

/** What one flush stored: consecutive records up to `last`, in a file for each hour that they belong to. */
export interface Flush {
  last: number;
  size: number;
  files: LogFile[];
}

type FileRow = LogFile & { last: number; size: number };

/** The tenant's files in R2, and the index of them. As a task, it turns pending records into files. */
export class Archive implements AlarmTask {
  constructor(
    private readonly platform: Platform,
    private readonly db: Database,
    private readonly state: LedgerState,
    private readonly pending: Pending,
  ) {
    db.migrate("files", [
      `CREATE TABLE files (
         last INTEGER, hour TEXT, name TEXT NOT NULL, size INTEGER NOT NULL, stored_at INTEGER NOT NULL,
         PRIMARY KEY (last, hour)
       ) WITHOUT ROWID`,
    ]);
  }

  dueAt(): number | undefined {
    const backlog = this.pending.backlog();
    return backlog && backlog.since + (backlog.full ? 0 : this.platform.config.LOG_FLUSH_SECONDS * 1000);
  }

  /**
   * A flush that failed is repeated with the same records. So its files replace any that it left, and a put that timed
   * out and lands late changes nothing.
   */
  async step(): Promise<void> {
    const { env, config } = this.platform;
    const { tenant, archived } = this.state;
    const failed = this.state.get("failedFlush") ?? 0;
    const records = this.pending.page(archived).slice(0, failed > archived ? failed - archived : undefined);
    const [first] = records;
    if (!first) return;
    const name = flushName(first.sequence, first.requestId);
    const last = archived + records.length;
    const sizes = new Map<string, number>();
    for (const [hour, ofHour] of Map.groupBy(records, ({ time }) => time.slice(0, 13))) {
      const text = toLines(ofHour);
      const put = env.LOGS.put(archiveKey(tenant, { hour, name }), compressed(text), {
        httpMetadata: { contentType: "application/gzip" },
      });
      await withDeadline(config.STORAGE_TIMEOUT_SECONDS, put).catch((error) => {
        this.state.set("failedFlush", last);
        throw error;
      });
      sizes.set(hour, text.length);
    }
    this.db.transaction(() => {
      for (const [hour, size] of sizes) {
        this.db.run("INSERT INTO files VALUES (?, ?, ?, ?, ?)", last, hour, name, size, Date.now());
      }
      this.pending.dropThrough(last);
      this.state.set("archived", last);
    });
  }

  /** The next page of flushes with records after `after`, leaving out files that cannot hold any of the times given. */
  flushes(after: number, { since = "", until = "~" }: { since?: string; until?: string } = {}): Flush[] {
    const wanted = "last > ?1 AND hour >= substr(?2, 1, 13) AND hour <= ?3";
    const rows = this.db.all<FileRow>(
      `SELECT last, hour, name, size, stored_at AS storedAt FROM files
       WHERE ${wanted} AND last IN (SELECT DISTINCT last FROM files WHERE ${wanted} ORDER BY last LIMIT ?4)
       ORDER BY last, hour`,
      after,
      since,
      until,
      FLUSHES_A_PAGE,
    );
    return onePage(
      [...Map.groupBy(rows, ({ last }) => last)].map(([last, files]) => {
        return { last, files, size: files.reduce((sum, { size }) => sum + size, 0) };
      }),
    );
  }

  /** A file's gzipped bytes, or undefined if it has been deleted. */
  bytes(file: LogFile): Promise<Uint8Array | undefined> {
    const { env, config } = this.platform;
    return callR2(config, async () => (await env.LOGS.get(archiveKey(this.state.tenant, file)))?.bytes());
  }

  /** Deletes files of the days before `day`, and says whether that was all. R2's own listing decides which exist. */
  async expire(day: string): Promise<boolean> {
    const { env, config } = this.platform;
    const { tenant } = this.state;
    this.db.run("DELETE FROM files WHERE hour < ?", day);
    for (let listings = 0; listings < LISTINGS_A_STEP; listings++) {
      const { objects, truncated } = await callR2(config, () => env.LOGS.list({ prefix: dayFolder(tenant) }));
      const old = objects.map(({ key }) => key).filter((key) => key < dayFolder(tenant, day));
      if (old.length > 0) await callR2(config, () => env.LOGS.delete(old));
      if (!truncated || old.length < objects.length) return true;
    }
    return false;
  }
}
