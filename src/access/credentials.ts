import { LRUCache } from "lru-cache";
import { retrying } from "../base/durable/calls.ts";
import { hasCode, ServiceError } from "../base/errors.ts";
import type { Platform } from "../base/platform.ts";
import { credentialHash, fingerprintOf, isKeyId } from "../protocol/grants/key-id.ts";
import type { Limits } from "./limits.ts";
import type { Principal } from "./principal.ts";
import { registryOf } from "./registry/address.ts";
import { ownLink, type VerifiedGrant } from "./registry/grants.ts";
import { type Entry, SealedCache } from "../base/cache/sealed-cache.ts";

const UNKNOWN_MS = 5000;
const MAX_REMEMBERED = 2000;

/** `checkedAt` is when the Registry was asked, taken before the call. */
type Known = { principal: Principal; checkedAt: number };

const cache = new SealedCache<Known>("key1");
const hashes = new LRUCache<string, string>({ max: MAX_REMEMBERED });
const unknownUntil = new LRUCache<string, number>({ max: MAX_REMEMBERED });
const revokedAt = new LRUCache<string, number>({ max: MAX_REMEMBERED });

export function principalOf(grant: VerifiedGrant, credential: string): Principal {
  const { project, head, scope, revoked } = grant;
  const fingerprint = fingerprintOf(credential);
  return { projectId: project.id, projectName: project.name, head, link: ownLink(grant), fingerprint, scope, revoked };
}

/** Turns a key ID or a grant into a principal, through the caches. Nothing cached is used past AUTH_TTL_SECONDS. */
export class Credentials {
  constructor(
    private readonly platform: Platform,
    private readonly limits: Limits,
  ) {}

  /** Throws InvalidAccessKeyId for a key that is malformed or unknown. */
  async ofKey(keyId: string): Promise<Principal> {
    const principal = isKeyId(keyId) ? await this.findKey(keyId.toLowerCase()) : undefined;
    if (principal) return principal;
    throw new ServiceError("InvalidAccessKeyId", "The access key ID you provided does not exist in our records.");
  }

  /**
   * Throws InvalidGrant for a malformed grant and AccessDenied for a forged one. A holder can make any number of
   * genuine grants, so these stay out of KV.
   */
  async ofGrant(grant: string, { fresh = false } = {}): Promise<Principal> {
    const hash = credentialHash(grant);
    const known = fresh ? undefined : this.trusted(cache.peek(hash));
    if (known) return known;
    const checkedAt = Date.now();
    let refusal: unknown;
    const verified = await this.limits.lookUp(() =>
      retrying(() => registryOf(this.platform.env).grants.verify(grant)).catch((error) => {
        if (!hasCode(error, "AccessDenied", "InvalidGrant")) throw error;
        refusal = error;
        return undefined;
      }),
    );
    if (!verified) throw refusal;
    const principal = principalOf(verified, grant);
    cache.remember(hash, this.entry({ principal, checkedAt }));
    return principal;
  }

  /** Makes a revocation show at once in this isolate, and soon in others, for the keys whose hashes are given. */
  forget(projectId: string, keyHashes: string[]): void {
    revokedAt.set(projectId, Date.now());
    for (const hash of keyHashes) cache.drop(this.platform, hash);
  }

  private async findKey(id: string): Promise<Principal | undefined> {
    const hash = hashes.get(id) ?? credentialHash(id);
    const known = this.trusted(cache.peek(hash));
    if (known) return known;
    return this.limits.lookUp(async () => {
      if (Date.now() < (unknownUntil.get(hash) ?? 0)) return undefined;
      const principal = this.trusted(await cache.fetch(this.platform, hash)) ?? (await this.askRegistry(id, hash));
      if (principal) hashes.set(id, hash);
      else unknownUntil.set(hash, Date.now() + UNKNOWN_MS);
      return principal;
    });
  }

  private async askRegistry(id: string, hash: string): Promise<Principal | undefined> {
    const checkedAt = Date.now();
    const record = await retrying(() => registryOf(this.platform.env).keys.find(hash));
    if (!record) return undefined;
    const principal = { ...principalOf(record, id), key: { id, secret: record.secret, public: record.public } };
    cache.put(this.platform, hash, this.entry({ principal, checkedAt }));
    return principal;
  }

  private entry(value: Known): Entry<Known> {
    return { value, deadline: value.checkedAt + this.platform.config.AUTH_TTL_SECONDS * 1000 };
  }

  private trusted(entry: Entry<Known> | undefined): Principal | undefined {
    if (!entry) return undefined;
    const { principal, checkedAt } = entry.value;
    // The setting may have been lowered since the entry was made.
    if (Date.now() >= this.entry(entry.value).deadline) return undefined;
    return checkedAt > (revokedAt.get(principal.projectId) ?? 0) ? principal : undefined;
  }
}
