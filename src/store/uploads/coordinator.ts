import { retrying } from "../../base/durable/calls.ts";
import { Database } from "../../base/durable/database.ts";
import { combineEtags } from "../../base/integrity/etag.ts";
import { pauseEvery } from "../../base/pause.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../catalog/address.ts";
import type { UploadState } from "../catalog/open-uploads.ts";
import { discard } from "../native/discard.ts";
import type { NewSegment } from "../native/pieces.ts";
import type { ObjectInfo } from "../objects.ts";
import type { Actor } from "../store.ts";
import { joinConditions } from "../write-condition.ts";
import { assemble, assembleEncrypted } from "./assemble.ts";
import type { UploadFinisher } from "./back-end.ts";
import { Parts, type Progress } from "./parts.ts";
import type { UploadAddress } from "./upload.ts";
import { type Completion, MAX_PARTS, noSuchUpload, type Part } from "./upload.ts";

/** How long a finished tracker stays, to refuse the parts that were still being sent. */
const TOMBSTONE_MS = 3_600_000;
const PARTS_A_STRETCH = 1000;
const CHECK_MS = 86_400_000;

interface State {
  db: Database;
  parts: Parts;
  address: UploadAddress;
  ended: boolean;
}

/**
 * Runs one multipart upload. Its calls run one at a time, so nothing changes between checking a list of parts and committing
 * it. The Catalog alone says whether the upload is open, so a crash at any point leaves nothing to repair.
 */
export class Coordinator {
  private state: State | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly platform: Platform,
    private readonly storage: DurableObjectStorage,
    private readonly finisherOf: (address: UploadAddress) => UploadFinisher,
  ) {}

  addSegment(address: UploadAddress, attempt: string, segment: NewSegment, index: number): Promise<Part | undefined> {
    return this.receive(address, [segment], (parts) => parts.addSegment(attempt, segment, index));
  }

  finishPart(
    address: UploadAddress,
    attempt: string,
    part: Omit<Part, "modified">,
    last?: { segment: NewSegment; index: number },
  ): Promise<Part | undefined> {
    return this.receive(address, last ? [last.segment] : [], (parts) => parts.finish(attempt, part, last));
  }

  listParts(address: UploadAddress, after: number, limit: number): Promise<Part[]> {
    return this.serially(async () => this.openState(address).parts.list(after, limit));
  }

  complete(address: UploadAddress, completion: Completion, actor: Actor): Promise<ObjectInfo> {
    return this.serially(async () => {
      const { open, completed } = (await this.askCatalog(address)) ?? {};
      if (!open) {
        this.end(address);
        if (completed?.listed === combineEtags(completion.parts.map(({ etag }) => etag))) return completed.info;
        throw noSuchUpload(address);
      }
      const { parts } = this.openState(address);
      const worked = pauseEvery(PARTS_A_STRETCH);
      const held = new Map(parts.list(0, MAX_PARTS).map((part) => [part.number, part]));
      await worked(held.size);
      const whole = await (open.attributes.customerEncryption ? assembleEncrypted : assemble)(
        completion,
        held,
        open.scheme,
        this.platform.config.MIN_PART_BYTES,
      );
      await worked(held.size);
      const segments = parts.segmentsOf(whole.parts);
      // A Worker of the first release does not pass on the upload's own condition.
      const conditional = { ...completion, condition: joinConditions(open.condition, completion.condition) };
      const info = await this.finisherOf(address).complete(open, { ...whole, segments }, conditional, actor);
      this.end(address, segments);
      return info;
    });
  }

  abort(address: UploadAddress): Promise<void> {
    return this.serially(async () => {
      const open = (await this.askCatalog(address))?.open;
      if (open) await this.finisherOf(address).abort(open);
      this.end(address);
      if (!open) throw noSuchUpload(address);
    });
  }

  /** The alarm: erases a finished tracker, and finishes one whose upload has gone from the Catalog. */
  tidy(): Promise<void> {
    return this.serially(async () => {
      const state = this.load();
      if (!state || state.ended) {
        this.state = undefined;
        return this.storage.deleteAll();
      }
      await this.storage.setAlarm(Date.now() + CHECK_MS);
      if (!(await this.askCatalog(state.address))?.open) this.end(state.address);
    });
  }

  private receive(
    address: UploadAddress,
    arriving: NewSegment[],
    record: (parts: Parts) => Progress,
  ): Promise<Part | undefined> {
    return this.serially(async () => {
      try {
        const { counted, replaced } = record(this.openState(address).parts);
        discard(this.platform, address.bucketId, replaced);
        return counted;
      } catch (error) {
        discard(this.platform, address.bucketId, arriving);
        throw error;
      }
    });
  }

  /** Discards every piece that is not known to be kept. That is safe, since the trash skips pieces that an object uses. */
  private end(address: UploadAddress, kept: NewSegment[] = []): void {
    const state = this.stateOf(address);
    if (state.ended) return;
    state.ended = true;
    state.db.run("UPDATE upload SET ended = 1");
    this.storage.setAlarm(Date.now() + TOMBSTONE_MS);
    const keep = new Set(kept.map(({ piece }) => piece));
    const unused = state.parts.allSegments().filter(({ piece }) => !keep.has(piece));
    discard(this.platform, address.bucketId, unused);
  }

  private askCatalog(address: UploadAddress): Promise<UploadState | undefined> {
    return retrying(() => catalogOf(this.platform.env, address.bucketId).uploads.find(address));
  }

  private openState(address: UploadAddress): State {
    const state = this.stateOf(address);
    if (state.ended) throw noSuchUpload(address);
    return state;
  }

  private stateOf(address: UploadAddress): State {
    this.state ??= this.load();
    if (this.state) return this.state;
    const db = new Database(this.storage);
    db.run("INSERT INTO upload VALUES (?, 0)", JSON.stringify(address));
    this.storage.setAlarm(Date.now() + CHECK_MS);
    this.state = { db, parts: new Parts(db), address, ended: false };
    return this.state;
  }

  private load(): State | undefined {
    if (this.state) return this.state;
    const db = new Database(this.storage);
    db.migrate("upload", ["CREATE TABLE upload (address TEXT NOT NULL, ended INTEGER NOT NULL)"]);
    const row = db.one<{ address: string; ended: number }>("SELECT * FROM upload");
    return row && { db, parts: new Parts(db), address: JSON.parse(row.address), ended: row.ended === 1 };
  }

  private serially<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }
}
