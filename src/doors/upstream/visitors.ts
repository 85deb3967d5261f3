import { LRUCache } from "lru-cache";
import type { Limits } from "../../access/limits.ts";
import type { Principal } from "../../access/principal.ts";
import { type Entry, SealedCache } from "../../base/cache/sealed-cache.ts";
import { ServiceError } from "../../base/errors.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import type { Platform } from "../../base/platform.ts";
import { fingerprintOf, isKeyId } from "../../protocol/grants/key-id.ts";
import type { OriginKeys } from "../../store/origin/mount.ts";
import { AuthClient } from "./auth-client.ts";
import { isWholeStorjGrant } from "./storj-grant.ts";

/** No project of ours has this ID. All upstream visitors share its rate limit. */
export const UPSTREAM_PROJECT = "upstream";
const REFUSED_MS = 5000;
const MAX_REFUSED = 2000;

/** `checkedAt` is when the service was asked, taken before the call. */
type Known = { keys: OriginKeys; public: boolean; checkedAt: number };

const cache = new SealedCache<Known>("upstream1");
const refusedUntil = new LRUCache<string, number>({ max: MAX_REFUSED });

/** One who holds a key ID or a grant of the upstream service. What they may read is for its gateway to say. */
export interface Visitor {
  /** The same for one key ID or grant at one service, and no secret. */
  id: string;
  principal: Principal;
  gateway: string;
  keys: OriginKeys;
}

/** Turns a Storj key ID or grant into gateway keys, through the caches. Nothing cached is used past AUTH_TTL_SECONDS. */
export class Visitors {
  private constructor(
    private readonly platform: Platform,
    private readonly limits: Limits,
    private readonly service: { auth: string; gateway: string },
  ) {}

  /** Undefined unless an upstream auth service is configured. */
  static of(platform: Platform, limits: Limits): Visitors | undefined {
    const { UPSTREAM_AUTH_URL: auth, UPSTREAM_GATEWAY_URL: gateway } = platform.config;
    return auth && gateway ? new Visitors(platform, limits, { auth, gateway }) : undefined;
  }

  /** From this isolate's memory alone. */
  peek(access: string): Visitor | undefined {
    const known = this.trusted(cache.peek(this.idOf(access)));
    return known && this.visitor(access, known);
  }

  /** Undefined for a key ID that the service does not know. */
  async ofKey(keyId: string): Promise<Visitor | undefined> {
    const known = await this.limits.lookUp(() =>
      this.cachedOr(keyId, async (client) => {
        const found = await client.resolve(keyId.toLowerCase());
        return (
          found && {
            keys: { accessKeyId: found.accessKeyId, secretAccessKey: found.secretAccessKey },
            public: found.public,
          }
        );
      }),
    );
    return known && this.visitor(keyId, known);
  }

  async ofGrant(grant: string): Promise<Visitor> {
    let known: Known | undefined;
    // Anyone can make up grants that the service will register, so each counts against its sender as if unknown.
    await this.limits.lookUp(async () => {
      known = await this.cachedOr(grant, async (client) => {
        if (!isWholeStorjGrant(grant))
          throw new ServiceError("InvalidGrant", "The Storj access grant is cut short or mistyped.");
        const keys = await client.register(grant);
        return keys && { keys, public: true };
      });
    });
    if (known) return this.visitor(grant, known);
    throw new ServiceError("InvalidGrant", "The upstream auth service refused this grant. It may have expired.");
  }

  private async cachedOr(
    access: string,
    ask: (client: AuthClient) => Promise<Omit<Known, "checkedAt"> | undefined>,
  ): Promise<Known | undefined> {
    const { platform } = this;
    const id = this.idOf(access);
    if (Date.now() < (refusedUntil.get(id) ?? 0)) return undefined;
    const cached = this.trusted(await cache.fetch(platform, id));
    if (cached) return cached;
    const checkedAt = Date.now();
    const answer = await ask(new AuthClient(platform.config, this.service.auth));
    const known = answer && { ...answer, checkedAt };
    if (known) cache.put(platform, id, { value: known, deadline: this.deadlineOf(known) });
    else refusedUntil.set(id, Date.now() + REFUSED_MS);
    return known;
  }

  private visitor(access: string, { keys, public: isPublic }: Known): Visitor {
    const id = this.idOf(access);
    const principal: Principal = {
      projectId: UPSTREAM_PROJECT,
      projectName: UPSTREAM_PROJECT,
      head: id,
      link: id,
      fingerprint: fingerprintOf(access),
      scope: { allow: ["read", "list"] },
      revoked: false,
      key: isKeyId(access) ? { id: keys.accessKeyId, secret: keys.secretAccessKey, public: isPublic } : undefined,
    };
    return { id, principal, keys, gateway: this.service.gateway };
  }

  private idOf(access: string): string {
    const { auth, gateway } = this.service;
    return sha256Hex(JSON.stringify([auth, gateway, isKeyId(access) ? access.toLowerCase() : access]));
  }

  /** By the setting as it is now, which may have been lowered since the entry was made. */
  private deadlineOf({ checkedAt }: Known): number {
    return checkedAt + this.platform.config.AUTH_TTL_SECONDS * 1000;
  }

  private trusted(entry: Entry<Known> | undefined): Known | undefined {
    return entry && Date.now() < this.deadlineOf(entry.value) ? entry.value : undefined;
  }
}
