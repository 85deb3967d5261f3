import { LRUCache } from "lru-cache";
import { askAndCache, type Proven } from "../../access/credentials.ts";
import type { Principal } from "../../access/principal.ts";
import { entryLimit } from "../../base/cache/entry-limit.ts";
import { type Entry, SealedCache } from "../../base/cache/sealed-cache.ts";
import { ServiceError } from "../../base/errors.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import { fingerprintOf, isKeyId } from "../../protocol/grants/key-id.ts";
import type { OriginKeys } from "../../store/origin/mount.ts";
import type { RequestContext } from "../request-context.ts";
import { AuthClient } from "./auth-client.ts";
import { isWholeStorjGrant } from "./storj-grant.ts";

/** No project of ours has this ID. All upstream visitors share its rate limit. */
export const UPSTREAM_PROJECT = "upstream";

const REFUSED_MS = 5000;
const MAX_REFUSED = 2000;
/** The service keeps a key for good each time that a grant is registered. The gateway checks the grant at each read. */
const REGISTRATION_MS = 24 * 3600 * 1000;

/** One who holds a key ID or a grant of the upstream service. What they may read is for its gateway to say. */
export interface Visitor extends Proven {
  /** The same for one key ID or grant at one service, and no secret. */
  id: string;
  gateway: string;
  keys: OriginKeys;
}

const cache = new SealedCache<Visitor>("upstream2", ({ checkedAt }) => checkedAt);
const refusedUntil = new LRUCache<string, number>(entryLimit(MAX_REFUSED));

/** Turns a Storj key ID or grant into gateway keys, through the caches. */
export class Visitors {
  private constructor(
    private readonly context: RequestContext,
    private readonly service: { auth: string; gateway: string },
  ) {}

  /** Undefined unless an upstream auth service is configured. */
  static of(context: RequestContext): Visitors | undefined {
    const { UPSTREAM_AUTH_URL: auth, UPSTREAM_GATEWAY_URL: gateway } = context.config;
    return auth && gateway ? new Visitors(context, { auth, gateway }) : undefined;
  }

  /** Whether this isolate or its data centre has met the key ID as an upstream one. */
  async knows(keyId: string): Promise<boolean> {
    const id = this.idOf(keyId);
    return (cache.peek(id) ?? (await cache.nearby(this.context.platform, id))) !== undefined;
  }

  /** Undefined for a key ID that the service does not know. It is asked again every AUTH_TTL_SECONDS. */
  ofKey(keyId: string): Promise<Visitor | undefined> {
    const { credentials, platform } = this.context;
    const name = this.idOf(keyId);
    const resolve = async (checkedAt: number): Promise<Visitor | undefined> => {
      const found = await this.client.resolve(keyId.toLowerCase());
      if (!found) return undefined;
      const { accessKeyId, secretAccessKey } = found;
      const key = { id: accessKeyId, secret: secretAccessKey, public: found.public };
      return this.visitor(keyId, { accessKeyId, secretAccessKey }, checkedAt, key);
    };
    return credentials.prove({ cache, name, ask: () => askAndCache(platform, cache, name, resolve) });
  }

  async ofGrant(grant: string): Promise<Visitor> {
    const { limits, platform } = this.context;
    const id = this.idOf(grant);
    const usable = (entry: Entry<Visitor> | undefined): Visitor | undefined =>
      entry && Date.now() < entry.deadline ? entry.value : undefined;
    let visitor = usable(cache.peek(id)) ?? usable(await cache.nearby(platform, id));
    if (visitor) return visitor;
    // Anyone can make up grants that the service will register, so each counts against its sender as if unknown.
    await limits.lookUp(async () => {
      visitor = usable(await cache.renewals.run(platform, id, () => this.register(grant, id)));
    });
    if (visitor) return visitor;
    throw new ServiceError("InvalidGrant", "The upstream auth service refused this grant. It may have expired.");
  }

  /** KV comes first here, because a registration cannot be taken back. */
  private async register(grant: string, id: string): Promise<Entry<Visitor> | undefined> {
    const { platform } = this.context;
    if (!isWholeStorjGrant(grant))
      throw new ServiceError("InvalidGrant", "The Storj access grant is cut short or mistyped.");
    if (Date.now() < (refusedUntil.get(id) ?? 0)) return undefined;
    let entry = await cache.fromKv(platform, id);
    if (!entry) {
      const keys = await this.client.register(grant);
      if (!keys) return void refusedUntil.set(id, Date.now() + REFUSED_MS);
      entry = { value: this.visitor(grant, keys, Date.now()), deadline: Date.now() + REGISTRATION_MS };
      cache.toKv(platform, id, entry);
    }
    platform.defer(cache.share(platform, id, entry));
    return entry;
  }

  private get client(): AuthClient {
    return new AuthClient(this.context.config, this.service.auth, this.context.address);
  }

  private visitor(access: string, keys: OriginKeys, checkedAt: number, key?: Principal["key"]): Visitor {
    const id = this.idOf(access);
    const principal: Principal = {
      projectId: UPSTREAM_PROJECT,
      projectName: UPSTREAM_PROJECT,
      head: id,
      link: id,
      fingerprint: fingerprintOf(access),
      scope: { allow: ["read", "list"] },
      revoked: false,
      key,
    };
    return { id, principal, keys, gateway: this.service.gateway, checkedAt };
  }

  private idOf(access: string): string {
    const { auth, gateway } = this.service;
    return sha256Hex(JSON.stringify([auth, gateway, isKeyId(access) ? access.toLowerCase() : access]));
  }
}
