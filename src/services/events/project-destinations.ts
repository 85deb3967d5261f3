import { LRUCache } from "lru-cache";
import { registryOf } from "../../access/registry/address.ts";
import { checkRegistryHasSealingKey } from "../../access/registry/sealing-check.ts";
import { entryLimit } from "../../base/cache/entry-limit.ts";
import { type Remote, retrying } from "../../base/durable/calls.ts";
import type { Platform } from "../../base/platform.ts";
import type { DestinationModules } from "./destinations.ts";
import { type Destination, type NewDestination, targetOf } from "./destinations.ts";
import { importPrivateKey } from "./targets/google.ts";
import { parseTopic } from "./targets/pubsub.ts";
import { checkQueueBinding } from "./targets/queue.ts";
import type { QueueTarget, ServiceAccount, Target } from "./targets/target.ts";
import { checkWebhookUrl, newSigningSecret } from "./targets/webhook.ts";

const MAX_CACHED = 500;

export type TargetRequest =
  { type: "webhook"; url: string } | ({ type: "pubsub"; topic: string } & ServiceAccount) | QueueTarget;
export type DestinationRequest = Omit<NewDestination, "target"> & TargetRequest;

const known = new LRUCache<string, { destination: Destination; loadedAt: number }>(entryLimit(MAX_CACHED));

/** One project's destinations, as the Worker sees them. It authorises nothing. */
export class ProjectDestinations {
  private readonly registry: Remote<DestinationModules>["destinations"];

  constructor(
    private readonly platform: Platform,
    private readonly projectId: string,
  ) {
    this.registry = registryOf<DestinationModules>(platform.env).destinations;
  }

  static async of(platform: Platform, projectNameOrId: string): Promise<ProjectDestinations> {
    const { id } = await retrying(() => registryOf(platform.env).projects.get(projectNameOrId));
    return new ProjectDestinations(platform, id);
  }

  async add(request: DestinationRequest): Promise<Destination & { signingSecret?: string }> {
    const { name, spelling, replace } = request;
    const target = await this.checked(request);
    await checkRegistryHasSealingKey(this.platform);
    const destination = await this.registry.add(this.projectId, { name, spelling, replace, target });
    this.forget(destination.arn);
    const stored = targetOf(this.platform.config, destination);
    return { ...destination, signingSecret: stored.type === "webhook" ? stored.secret : undefined };
  }

  /** Gives a webhook a new signing secret. The old one also signs until `until`. */
  async rotateSecret(nameOrArn: string, until: number): Promise<Destination & { signingSecret: string }> {
    const signingSecret = newSigningSecret();
    await checkRegistryHasSealingKey(this.platform);
    const destination = await this.registry.rotateSecret(this.projectId, nameOrArn, signingSecret, until);
    this.forget(destination.arn);
    return { ...destination, signingSecret };
  }

  list(): Promise<Destination[]> {
    return retrying(() => this.registry.list(this.projectId));
  }

  find(nameOrArn: string): Promise<Destination | undefined> {
    return retrying(() => this.registry.find(this.projectId, nameOrArn));
  }

  async remove(nameOrArn: string): Promise<Destination> {
    const destination = await this.registry.remove(this.projectId, nameOrArn);
    this.forget(destination.arn);
    return destination;
  }

  /** Like `find`, but an isolate trusts what it found for AUTH_TTL_SECONDS. */
  async cached(arn: string): Promise<Destination | undefined> {
    const entry = known.get(this.keyOf(arn));
    const now = Date.now();
    if (entry && now < entry.loadedAt + this.platform.config.AUTH_TTL_SECONDS * 1000) return entry.destination;
    const destination = await this.find(arn);
    if (destination) known.set(this.keyOf(arn), { destination, loadedAt: now });
    return destination;
  }

  forget(arn: string): void {
    known.delete(this.keyOf(arn));
  }

  private keyOf(arn: string): string {
    return `${this.projectId} ${arn}`;
  }

  private async checked(request: TargetRequest): Promise<Target> {
    const { env, config } = this.platform;
    switch (request.type) {
      case "webhook":
        return { type: "webhook", url: checkWebhookUrl(request.url, config).href, secret: newSigningSecret() };
      case "pubsub": {
        const { clientEmail, privateKey } = request;
        await importPrivateKey(privateKey);
        return { type: "pubsub", ...parseTopic(request.topic), clientEmail, privateKey };
      }
      case "queue":
        checkQueueBinding(env, request.binding);
        return { type: "queue", binding: request.binding };
    }
  }
}
