import { registryOf } from "../../access/registry/address.ts";
import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { LONG_DEADLINE_SECONDS, type Remote, remote, retrying } from "../../base/durable/calls.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { stubsOf } from "../../base/placement.ts";
import type { Platform } from "../../base/platform.ts";
import { callR2 } from "../../base/r2-calls.ts";
import { seal, unseal } from "../../base/sealing.ts";
import type { LogDestinations } from "../../protocol/api/log-destinations.ts";
import { catalogOf } from "../../store/catalog/address.ts";
import { pieceKey } from "../../store/native/pieces.ts";
import { ledgerOf } from "../logs/ledger/address.ts";
import { type Tenant, tenantId } from "../logs/settings.ts";
import type { Export } from "./export.ts";
import type { Import } from "./import.ts";

const KEY_CHECK = "backup key check";

/** What the Registry and each Catalog offer for backups. */
export interface BackupModules {
  export: Export;
  import: Import;
}

/** What a backup reads from a deployment, and what a restore puts back. It checks no caller's token. */
export class Deployment {
  constructor(private readonly platform: Platform) {}

  /** The Registry, or else the Catalog of the bucket with this id. */
  database(name: string): Remote<BackupModules> {
    return remote(
      stubsOf(this.platform.env, name === "registry" ? "REGISTRY" : "CATALOG", name),
      LONG_DEADLINE_SECONDS,
    );
  }

  /** An empty string sealed with each sealing key. Only that key opens it, and it reveals nothing about the key. */
  keyChecks(): string[] {
    const { config } = this.platform;
    return [...config.sealingKeys].map((key) => seal({ ...config, sealingKeys: new Map([key]) }, KEY_CHECK, ""));
  }

  checkKeys(checks: readonly string[]): void {
    try {
      for (const check of checks) unseal(this.platform.config, KEY_CHECK, check);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      throw new ServiceError("InvalidArgument", `This deployment could not read the backup. ${error.message}`);
    }
  }

  async buckets(afterId: string, limit: number): Promise<{ buckets: BucketRecord[]; next?: string }> {
    const rows = await retrying(() => registryOf(this.platform.env).buckets.everyBucket(afterId, limit));
    const buckets = rows.flatMap(({ deletedAt, ...bucket }) => (deletedAt === null ? [bucket] : []));
    return { buckets, next: rows[limit - 1]?.id };
  }

  /** Throws unless the bucket's project is here, and its name is free or its own. */
  async checkCanReinstate({ id, name, projectId }: BucketRecord): Promise<void> {
    const { projects, buckets } = registryOf(this.platform.env);
    await retrying(() => projects.get(projectId)).catch((error) => {
      if (!hasCode(error, "NotFound")) throw error;
      throw new ServiceError("NotFound", `The project of "${name}" is not here. Restore the whole deployment first.`);
    });
    if (((await retrying(() => buckets.find(name)))?.id ?? id) !== id) throw nameTaken(name);
  }

  /** Gives a bucket its name again, also if it has been deleted. */
  async reinstate(bucket: BucketRecord): Promise<void> {
    const { buckets } = registryOf(this.platform.env);
    await this.checkCanReinstate(bucket);
    await retrying(() => buckets.forget(bucket.id));
    if ((await retrying(() => buckets.claim(bucket))).id !== bucket.id) throw nameTaken(bucket.name);
  }

  /**
   * Stops a bucket that is about to lose its name, and keeps its objects. An isolate asks the Registry about a name
   * only when the Catalog that it knows is closed, so it would go on taking writes for an open one.
   */
  async close(bucketId: string): Promise<void> {
    await retrying(() => catalogOf(this.platform.env, bucketId).bucket.save({ closedAt: Date.now() })).catch(
      (error) => {
        // A Catalog whose restore was interrupted already refuses every request.
        if (!hasCode(error, "ServiceUnavailable")) throw error;
      },
    );
  }

  /** With their secrets still sealed. They are all that a backup takes from a Ledger. */
  async logDestinations(tenant: Tenant): Promise<LogDestinations> {
    return (await retrying(() => ledgerOf(this.platform.env, tenantId(tenant)).setup.status())).destinations;
  }

  setLogDestinations(tenant: Tenant, destinations: LogDestinations): Promise<void> {
    return retrying(() => ledgerOf(this.platform.env, tenantId(tenant)).setup.configure(tenant, destinations));
  }

  async readPiece(bucketId: string, piece: string): Promise<ReadableStream> {
    const { env, config } = this.platform;
    const stored = await callR2(config, () => env.PIECES.get(pieceKey(bucketId, piece)));
    if (!stored) throw new ServiceError("NotFound", `R2 has no piece ${pieceKey(bucketId, piece)}.`);
    return stored.body;
  }

  /** R2 stores the bytes only if they have this MD5. */
  async writePiece(bucketId: string, piece: string, body: ReadableStream, md5: string): Promise<void> {
    await this.platform.env.PIECES.put(pieceKey(bucketId, piece), body, { md5 }).catch((error) => {
      if (!String(error).endsWith("(10037)")) throw error;
      throw new ServiceError("BadDigest", "The piece does not have the MD5 that came with it.");
    });
  }
}

function nameTaken(name: string): ServiceError {
  return new ServiceError("AlreadyExists", `Another bucket is now named "${name}". Delete it first.`);
}
