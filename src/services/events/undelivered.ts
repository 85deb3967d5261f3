import { registryOf } from "../../access/registry/address.ts";
import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { catalogOf } from "../../store/catalog/address.ts";
import type { BulkResult, DestinationStatus, Selection, StoredEvent } from "./catalog/backlog.ts";
import type { EventModules } from "./catalog/modules.ts";
import { eventId, parseEventId } from "./change.ts";
import { noSuchDestination } from "./destinations.ts";
import { ProjectDestinations } from "./project-destinations.ts";

const PAGE = 500;
const MAX_DELETED_BUCKETS = 20;

/** Some of a bucket's events, as a request to the API names them. */
export interface Choice {
  /** A name or an ARN. */
  destination?: string;
  ids?: string[];
  cursor?: string;
  /** Also the events that are still being tried. */
  pending?: boolean;
}

export interface Progress {
  count: number;
  /** Present when there may be more. */
  cursor?: string;
}

/** The events that a bucket still holds, for the doors. It authorises nothing. */
export class Undelivered {
  private readonly outbox: Remote<EventModules>["outbox"];

  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketRecord,
  ) {
    this.outbox = catalogOf<EventModules>(platform.env, bucket.id).outbox;
  }

  /** Of a project's deleted buckets with this name, the latest that still holds events. */
  static async ofDeleted(platform: Platform, projectId: string, name: string): Promise<Undelivered | undefined> {
    for (const bucket of await retrying(() =>
      registryOf(platform.env).buckets.deleted(projectId, name, MAX_DELETED_BUCKETS),
    )) {
      const undelivered = new Undelivered(platform, bucket);
      const { lanes, intents } = await undelivered.status();
      if (lanes.length + intents > 0) return undelivered;
    }
    return undefined;
  }

  status(): Promise<{ lanes: DestinationStatus[]; intents: number }> {
    return retrying(() => this.outbox.status());
  }

  async list(choice: Choice): Promise<{ events: (Omit<StoredEvent, "id"> & { id: string })[]; cursor?: string }> {
    const selection = await this.selection(choice);
    const held = await retrying(() => this.outbox.list(selection, choice.pending ?? false, PAGE));
    const events = held.map((event) => ({ ...event, id: eventId(this.bucket.id, event.id) }));
    return { events, cursor: events[PAGE - 1]?.id };
  }

  async replay(choice: Choice): Promise<Progress> {
    return this.progress(await this.outbox.replay(await this.selection(choice)));
  }

  async discard(choice: Choice): Promise<Progress> {
    return this.progress(await this.outbox.discard(await this.selection(choice), choice.pending ?? false));
  }

  private progress({ count, last }: BulkResult): Progress {
    return { count, cursor: last === undefined ? undefined : eventId(this.bucket.id, last) };
  }

  private async selection({ destination, ids, cursor }: Choice): Promise<Selection> {
    return {
      destination: destination === undefined ? undefined : await this.arnOf(destination),
      ids: ids?.map((id) => this.numberOf(id)),
      after: cursor === undefined ? undefined : this.numberOf(cursor),
    };
  }

  /** An ARN is taken as it is, since events outlast their destination. */
  private async arnOf(nameOrArn: string): Promise<string> {
    if (nameOrArn.startsWith("arn:")) return nameOrArn;
    const destination = await new ProjectDestinations(this.platform, this.bucket.projectId).find(nameOrArn);
    if (!destination) throw new ServiceError("NotFound", noSuchDestination(nameOrArn));
    return destination.arn;
  }

  private numberOf(id: string): number {
    const number = parseEventId(this.bucket.id, id);
    if (number === undefined)
      throw new ServiceError("InvalidArgument", `"${id}" is not the id of an event of this bucket.`);
    return number;
  }
}
