import { LRUCache } from "lru-cache";
import type { Limits } from "../../access/limits.ts";
import { RateLimit } from "../../access/rate-limit.ts";
import { SealedCache } from "../../base/cache/sealed-cache.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import type { Platform } from "../../base/platform.ts";
import { fetchFields, isSiteHost, type Reading, readSite, recordName, type Site } from "./site.ts";

export const DNS_TIMEOUT_MS = 5000;
/** For a site whose old records can be used instead. */
const REFRESH_TIMEOUT_MS = 2000;
/** How long after their last reading a site's records outlast a failing resolver. */
const OUTAGE_MS = 24 * 3600 * 1000;
const RETRY_MS = 5000;
const MAX_ABSENCE_SECONDS = 15;
const MAX_ABSENT_HOSTS = 2000;
/** Unchanged records are written to KV no more often than this. */
const REWRITE_MS = 5 * 60_000;
/** A wildcard record makes a site of any name, so a project's writes to KV have a rate: 30, then one in 10 seconds. */
const WRITES_A_SECOND = 0.1;
const writes = new RateLimit(300, "");

interface Known {
  site: Site;
  readAt: number;
  ttlMs: number;
  /** When these same records were last written to KV. */
  sharedAt: number;
  /** Set while the resolver fails. */
  retryAt?: number;
}

type Absence = Exclude<Reading, { site: Site }> | { failure: string };

const known = new SealedCache<Known>("site1");
// Apart from the sites, so that strangers cannot push those out.
const absent = new LRUCache<string, { absence: Absence; until: number }>({ max: MAX_ABSENT_HOSTS });

/** The sites of custom domains, by host. It caches records alone: keys are proved afresh, within their own bound. */
export class Sites {
  constructor(
    private readonly platform: Platform,
    private readonly limits: Limits,
  ) {}

  /** Throws ResolverError if DNS fails and the host is not known. */
  async find(host: string): Promise<Reading> {
    const remembered = known.peek(host)?.value;
    if (remembered) return this.isFresh(remembered) ? remembered : this.renew(host, remembered);
    let outcome: Reading | Absence = { missing: ["storj-root", "storj-access"] };
    await this.limits.lookUp(async () => {
      if (isSiteHost(host)) outcome = await this.discover(host);
      return "site" in outcome || undefined;
    });
    return orThrow(outcome);
  }

  /** Shares a host's records with other isolates. It is called once they have been found to open a project's bucket. */
  share(host: string, projectId: string): void {
    const entry = known.peek(host);
    if (!entry || entry.value.readAt < entry.value.sharedAt + REWRITE_MS) return;
    try {
      writes.check(projectId, WRITES_A_SECOND);
    } catch {
      return;
    }
    writes.spend(projectId, WRITES_A_SECOND);
    known.put(this.platform, host, { ...entry, value: { ...entry.value, sharedAt: entry.value.readAt } });
  }

  private async discover(host: string): Promise<Reading | Absence> {
    const recent = absent.get(host);
    if (recent && Date.now() < recent.until) return recent.absence;
    // KV may go on giving a site's records after this isolate has seen them go.
    const shared = recent ? undefined : (await known.fetch(this.platform, host))?.value;
    if (shared) return this.isFresh(shared) ? shared : this.renew(host, shared);
    try {
      return await this.read(host, DNS_TIMEOUT_MS);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      return this.noteAbsence(host, { failure: error.message }, 1);
    }
  }

  /** A visitor waits for the first try. While the resolver fails, later tries come after the reply. */
  private async renew(host: string, old: Known): Promise<Reading> {
    if (Date.now() < (old.retryAt ?? 0)) return old;
    const postpone = (): void => this.remember(host, { ...old, retryAt: Date.now() + RETRY_MS });
    const reading = this.read(host, REFRESH_TIMEOUT_MS, old).catch((error) => {
      if (!hasCode(error, "ResolverError")) throw error;
      log.warn(`${host} is served from its old records. ${error.message}`);
      if (known.peek(host)?.value.readAt === old.readAt) postpone();
      return old;
    });
    if (old.retryAt === undefined) return reading;
    postpone();
    this.platform.defer(reading);
    return old;
  }

  private async read(host: string, timeoutMs: number, old?: Known): Promise<Reading> {
    const readAt = Date.now();
    const { fields, ttlSeconds } = await fetchFields(this.platform.config, recordName(host), timeoutMs);
    const reading = readSite(fields);
    if ("missing" in reading) {
      if (old) known.drop(this.platform, host);
      return this.noteAbsence(host, reading, ttlSeconds ?? MAX_ABSENCE_SECONDS);
    }
    absent.delete(host);
    const sharedAt = old && JSON.stringify(old.site) === JSON.stringify(reading.site) ? old.sharedAt : 0;
    this.remember(host, { site: reading.site, readAt, ttlMs: (ttlSeconds ?? 0) * 1000, sharedAt });
    return reading;
  }

  private remember(host: string, value: Known): void {
    known.remember(host, { value, deadline: value.readAt + OUTAGE_MS });
  }

  private noteAbsence<T extends Absence>(host: string, absence: T, ttlSeconds: number): T {
    const seconds = Math.min(ttlSeconds, MAX_ABSENCE_SECONDS, this.platform.config.SITE_TTL_CAP_SECONDS);
    absent.set(host, { absence, until: Date.now() + seconds * 1000 });
    return absence;
  }

  private isFresh({ readAt, ttlMs }: Known): boolean {
    return Date.now() < readAt + Math.min(ttlMs, this.platform.config.SITE_TTL_CAP_SECONDS * 1000);
  }
}

function orThrow(outcome: Reading | Absence): Reading {
  if ("failure" in outcome) throw new ServiceError("ResolverError", outcome.failure);
  return outcome;
}
