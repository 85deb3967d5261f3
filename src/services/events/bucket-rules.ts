import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import type { Platform } from "../../base/platform.ts";
import { randomId } from "../../base/random-id.ts";
import { catalogOf } from "../../store/catalog/address.ts";
import type { EventModules } from "./catalog/modules.ts";
import { type Destination, noSuchDestination, targetOf } from "./destinations.ts";
import { testMessage } from "./message.ts";
import { ProjectDestinations } from "./project-destinations.ts";
import { checkRules, type EventRule, invalidRule } from "./rules.ts";
import { CONNECTIONS, send } from "./targets/send.ts";

export interface SaveOptions {
  /** Saves without sending the test event. */
  skipTest?: boolean;
}

/** Reads and changes a bucket's event rules, for the doors. It authorises nothing. */
export class BucketRules {
  private readonly table: Remote<EventModules>["eventRules"];
  private readonly destinations: ProjectDestinations;

  constructor(
    private readonly platform: Platform,
    private readonly bucket: BucketRecord,
  ) {
    this.table = catalogOf<EventModules>(platform.env, bucket.id).eventRules;
    this.destinations = new ProjectDestinations(platform, bucket.projectId);
  }

  all(): Promise<EventRule[]> {
    return retrying(() => this.table.read());
  }

  /** Replaces every rule. Each names its destination by ARN. */
  async replace(rules: EventRule[], { skipTest }: SaveOptions = {}): Promise<EventRule[]> {
    checkRules(rules);
    const known = rules.length > 0 ? await this.destinations.list() : [];
    const named = rules.map(({ destination: arn }) =>
      required(
        known.find((each) => each.arn === arn),
        arn,
      ),
    );
    if (!skipTest) await this.test([...new Set(named)]);
    return this.table.replace(rules);
  }

  /** Adds a rule, or replaces the one with its id. By default, the id is the name of its destination. */
  async set(draft: Omit<EventRule, "id" | "form"> & { id?: string }, { skipTest }: SaveOptions): Promise<EventRule[]> {
    const destination = required(await this.destinations.find(draft.destination), draft.destination);
    const form = destination.type === "queue" ? "Queue" : "Topic";
    const rule: EventRule = { ...draft, id: draft.id ?? destination.name, destination: destination.arn, form };
    checkRules([rule]);
    if (!skipTest) await this.test([destination]);
    return this.table.set(rule);
  }

  unset(id: string): Promise<EventRule[]> {
    return this.table.unset(id);
  }

  private async test(destinations: Destination[]): Promise<void> {
    const { platform } = this;
    const sendTest = async (destination: Destination): Promise<void> => {
      const { arn, spelling } = destination;
      const message = { id: `evt_test_${randomId(12)}`, body: testMessage(this.bucket.name, spelling, Date.now()) };
      const [outcome] = await send(platform, targetOf(platform.config, destination), [message]);
      const error = outcome?.failure?.error;
      if (error)
        throw invalidRule(`Nothing was saved, because the test event to ${arn} failed. ${error}`, "Destination", arn);
    };
    for (let start = 0; start < destinations.length; start += CONNECTIONS) {
      await Promise.all(destinations.slice(start, start + CONNECTIONS).map(sendTest));
    }
  }
}

function required(destination: Destination | undefined, nameOrArn: string): Destination {
  if (!destination) throw invalidRule(noSuchDestination(nameOrArn), "Destination", nameOrArn);
  return destination;
}
