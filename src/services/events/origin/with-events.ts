import { retrying } from "../../../base/durable/calls.ts";
import { hasCode, ServiceError } from "../../../base/errors.ts";
import { log } from "../../../base/log.ts";
import type { Platform } from "../../../base/platform.ts";
import type { Store } from "../../../store/bucket-store.ts";
import { catalogOf } from "../../../store/catalog/address.ts";
import type { Effect } from "../../../store/changes.ts";
import type { ObjectInfo } from "../../../store/objects.ts";
import type { Actor, Deleted } from "../../../store/store.ts";
import type { UploadFinisher } from "../../../store/uploads/back-end.ts";
import type { EventModules } from "../catalog/modules.ts";
import { type Creation, created, type Intent, type Removal, removed } from "./intent.ts";

const RENEWALS_A_LEASE = 3;

/** The outcome of one intent. `doubtful` means that the origin may or may not have made the change. */
type Outcome = Effect | "refused" | "doubtful";

/** After a timeout or a server's error, the change may have been made all the same. */
function outcomeOf(error: unknown): Outcome {
  const refused = error instanceof ServiceError && (error.status < 500 || hasCode(error, "NotImplemented", "SlowDown"));
  return refused ? "refused" : "doubtful";
}

/** Stores an intent before each change at an origin. A call succeeds only once its events are in the outbox. */
class EventRecorder {
  constructor(
    private readonly platform: Platform,
    private readonly bucketId: string,
    private readonly actor: () => Actor,
  ) {}

  create(intent: Creation, change: () => Promise<ObjectInfo>): Promise<ObjectInfo> {
    return this.around([intent], change, (info) => [created(intent, info)]);
  }

  async around<T>(intents: Intent[], change: () => Promise<T>, outcomesOf: (result: T) => Outcome[]): Promise<T> {
    const table = catalogOf<EventModules>(this.platform.env, this.bucketId).intents;
    const actor = this.actor();
    const call = await retrying(() => table.open(intents, actor));
    if (call === undefined) return change();
    const settle = (all: Outcome[]): Promise<void> => {
      const effects = all.filter((outcome) => typeof outcome === "object");
      const doubtful = all.flatMap((outcome, position) => (outcome === "doubtful" ? [position] : []));
      return retrying(() => table.settle(call, effects, doubtful, actor));
    };
    const renewal = setInterval(
      () => this.platform.defer(table.renew(call)),
      (this.platform.config.EVENT_LEASE_SECONDS * 1000) / RENEWALS_A_LEASE,
    );
    let result: T;
    try {
      result = await change();
    } catch (error) {
      await settle(intents.map(() => outcomeOf(error))).catch((fault) => log.error("An intent stays open", fault));
      throw error;
    } finally {
      clearInterval(renewal);
    }
    await settle(outcomesOf(result));
    return result;
  }
}

function removalOutcome(intent: Removal, outcome: Deleted | undefined): Outcome {
  if (!outcome) return "doubtful";
  return "error" in outcome ? outcomeOf(ServiceError.fromPlain(outcome.error)) : removed(intent, outcome);
}

/**
 * An origin bucket's store, with events for the changes that are made through it. Every write asks the Catalog, which
 * answers from memory, since an isolate that trusted a cached "no rules" would drop the events of a new rule.
 */
export function withEvents(platform: Platform, bucketId: string, actor: () => Actor, store: Store): Store {
  const recorder = new EventRecorder(platform, bucketId, actor);
  return {
    open: (ref, readOptions) => store.open(ref, readOptions),
    list: (query) => store.list(query),
    listVersions: (query) => store.listVersions(query),
    parts: (object, after, limit) => store.parts(object, after, limit),
    amend: (ref, amendment) => store.amend(ref, amendment),
    get uploads() {
      return store.uploads;
    },
    put(write, upload) {
      const intent: Creation = {
        action: "Put",
        via: write.via,
        key: write.key,
        since: Date.now(),
        size: upload.expected.size,
      };
      store.prepareWrite?.();
      return recorder.create(intent, () => store.put(write, upload));
    },
    copy(source, write, algorithm) {
      const intent: Creation = { action: "Copy", key: write.key, since: Date.now(), size: source.info.size };
      return recorder.create(intent, () => store.copy(source, write, algorithm));
    },
    rename(rename) {
      if (rename.from === rename.to) return store.rename(rename);
      const copy: Creation = { action: "Copy", key: rename.to, since: Date.now() };
      const removal: Removal = { action: "Delete", key: rename.from };
      const outcomesOf = (info: ObjectInfo): Outcome[] => [
        created(copy, info),
        removed(removal, { deleteMarker: info.versionId !== undefined }),
      ];
      return recorder.around([copy, removal], () => store.rename(rename), outcomesOf);
    },
    delete(deletions) {
      const intents = deletions.map(({ key, versionId }): Removal => ({ action: "Delete", key, versionId }));
      const outcomesOf = (outcomes: Deleted[]): Outcome[] =>
        intents.map((intent, at) => removalOutcome(intent, outcomes[at]));
      store.prepareWrite?.();
      return recorder.around(intents, () => store.delete(deletions), outcomesOf);
    },
  };
}

/** The same for the multipart uploads of an origin bucket, which end in their trackers. */
export function finisherWithEvents(platform: Platform, bucketId: string, finisher: UploadFinisher): UploadFinisher {
  return {
    abort: (upload) => finisher.abort(upload),
    complete(upload, assembly, completion, actor) {
      // S3 dates a multipart object from the start of its upload.
      const intent: Creation = {
        action: "Put",
        via: "CompleteMultipartUpload",
        key: upload.key,
        since: upload.initiated,
        size: assembly.size,
      };
      const recorder = new EventRecorder(platform, bucketId, () => actor);
      return recorder.create(intent, () => finisher.complete(upload, assembly, completion, actor));
    },
  };
}
