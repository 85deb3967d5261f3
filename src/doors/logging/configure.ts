import { Buffer } from "node:buffer";
import { authorise } from "../../access/authorise.ts";
import { latestExpiry } from "../../access/object-ttl.ts";
import { INTERNAL } from "../../access/policy/condition-keys.ts";
import type { Principal } from "../../access/principal.ts";
import { retrying } from "../../base/durable/calls.ts";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { checkOutboundUrl } from "../../base/http/outbound-url.ts";
import { hasDotSegment } from "../../base/http/url.ts";
import { seal } from "../../base/sealing.ts";
import type { LogDestinations, Target } from "../../protocol/api/log-destinations.ts";
import { ledgerOf } from "../../services/logs/ledger/address.ts";
import type { LokiEndpoint } from "../../services/logs/ledger/loki.ts";
import type { LedgerStatus } from "../../services/logs/ledger/setup.ts";
import { sealPurpose, type Tenant, tenantId } from "../../services/logs/settings.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { RequestContext } from "../request-context.ts";

/** Leaves room in a key's 1,024 bytes for the longest name that we add. */
const MAX_PREFIX_BYTES = 512;
const PUSH_PATH = "/loki/api/v1/push";

export interface LokiChoice {
  url: string;
  orgId?: string;
  username?: string;
  password?: string;
  token?: string;
}

function invalidTarget(message: string): ServiceError {
  return new ServiceError("InvalidTargetBucketForLogging", message);
}

/** One bucket's logging, for a caller who has been authorised to manage the bucket. */
export class BucketLogging {
  private readonly tenant: Tenant;

  constructor(
    private readonly context: RequestContext,
    private readonly bucket: Bucket,
  ) {
    this.tenant = { projectId: bucket.projectId, bucket: bucket.name };
  }

  /** Undefined while logging is off. */
  async status(): Promise<(LedgerStatus & { since: number }) | undefined> {
    const { logging } = await this.context.buckets.settings(this.bucket);
    return logging && { ...logging, ...(await retrying(() => this.ledger.setup.status())) };
  }

  /** The Ledger comes first, so that no record reaches it before it knows where they go. */
  async turnOn(destinations: LogDestinations): Promise<void> {
    const { buckets } = this.context;
    await retrying(() => this.ledger.setup.configure(this.tenant, destinations));
    const { logging = { since: Date.now() } } = await buckets.settings(this.bucket);
    await buckets.configure(this.bucket, { logging });
  }

  turnOff(): Promise<void> {
    return this.context.buckets.configure(this.bucket, { logging: undefined });
  }

  /** Checks that `grant` may write to the target now. Each delivery checks it again. */
  async target(target: Target, grant: string): Promise<LogDestinations["target"]> {
    const { config, credentials, buckets } = this.context;
    const { prefix } = target;
    if (target.bucket === this.bucket.name) {
      throw invalidTarget(
        "A bucket cannot be the target of its own logs, which would feed itself. Use another bucket.",
      );
    }
    if (Buffer.byteLength(prefix) > MAX_PREFIX_BYTES || !prefix.isWellFormed() || hasDotSegment(`${prefix}x`)) {
      const rule = `be text of at most ${MAX_PREFIX_BYTES} bytes, with no "." or ".." segment`;
      throw new ServiceError("InvalidArgument", `The target's prefix must ${rule}.`);
    }
    if (target.partition && target.format !== "s3") {
      throw new ServiceError(
        "InvalidArgument",
        "Only the s3 format takes a partition. JSON Lines are always in dated folders.",
      );
    }
    const writer = await credentials.ofGrant(grant, { fresh: true });
    await buckets
      .use(target.bucket, async (bucket) => this.checkTarget(bucket, prefix, writer))
      .catch((error) => {
        throw hasCode(error, "NoSuchBucket") ? invalidTarget("The target bucket for logging does not exist.") : error;
      });
    return {
      ...target,
      maxObjectTtlSeconds: writer.scope.maxObjectTtlSeconds,
      sealedGrant: seal(config, sealPurpose(this.tenant, "target"), grant),
    };
  }

  loki({ url: text, orgId, username, password, token }: LokiChoice): LogDestinations["loki"] {
    const { config } = this.context;
    const url = checkOutboundUrl(text, config, "Loki's URL");
    if (url.pathname === "/") url.pathname = PUSH_PATH;
    if (!username !== !password || (token && username)) {
      throw new ServiceError("InvalidArgument", "Give Loki either a user name with its password, or a token.");
    }
    const basic = username && `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
    const endpoint: LokiEndpoint = { url: url.href, authorization: token ? `Bearer ${token}` : basic || undefined };
    const sealed = seal(config, sealPurpose(this.tenant, "loki"), JSON.stringify(endpoint));
    return { shownUrl: url.origin + url.pathname, orgId, sealed };
  }

  private checkTarget(bucket: Bucket, prefix: string, writer: Principal): void {
    try {
      authorise(writer, { permission: "write", bucket, prefix, context: INTERNAL });
      latestExpiry(writer, bucket);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      const advice = error.details.Reason === "project" ? " Give a grant from that project for it." : "";
      const message = `${error.message.replace(":", " to the log target:")}${advice}`;
      throw new ServiceError(error.code, message, { details: error.details });
    }
    const { mount } = bucket.settings;
    if (!mount) return;
    if (mount.readOnly) throw invalidTarget("The target bucket is mounted read-only.");
    const { origin, hostname } = new URL(mount.endpoint);
    if (origin === this.context.url.origin || this.context.config.S3_HOSTS.includes(hostname)) {
      throw invalidTarget("The target is mounted from this deployment, so its deliveries could feed themselves.");
    }
  }

  private get ledger(): ReturnType<typeof ledgerOf> {
    return ledgerOf(this.context.platform.env, tenantId(this.tenant));
  }
}
