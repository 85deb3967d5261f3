import { Buffer } from "node:buffer";
import * as v from "valibot";
import type { Config } from "../../base/config.ts";
import { ServiceError } from "../../base/errors.ts";
import { checkOutboundUrl } from "../../base/http/outbound-url.ts";
import type { Platform } from "../../base/platform.ts";
import { couldClimb } from "./addresses.ts";
import { type Mount, type OriginKeys, type Place, REGION, sealKeys } from "./mount.ts";
import { probe } from "./probe.ts";

const DAY_SECONDS = 86_400;
const MAX_PREFIX_BYTES = 512;
const HOST_LABELS = /^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;
const DEFAULTS = { prefix: "", region: "us-east-1", virtualHost: false, readOnly: false, staleSeconds: 0 };

function word(pattern: RegExp, message: string) {
  return v.pipe(v.string(), v.trim(), v.regex(pattern, message));
}

function seconds(most: number) {
  const message = `must be a whole number of seconds from 0 to ${most}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(0, message), v.maxValue(most, message));
}

const key = word(/^[!-~]{1,512}$/, "must have 1 to 512 ASCII characters, and no space");
const prefix = v.pipe(
  v.string(),
  v.check((text) => text.isWellFormed() && !couldClimb(text), 'must be Unicode text with no "." or ".." segment'),
  v.check((text) => Buffer.byteLength(text) <= MAX_PREFIX_BYTES, `must have at most ${MAX_PREFIX_BYTES} bytes`),
  // A prefix is a folder, or a mount of "logs" would reach "logs-private/" too.
  v.transform((text) => text.replace(/^\/+/, "").replace(/(?<=[^/])$/, "/")),
);

/** The fields of a request for a mount. */
export const NEW_MOUNT = {
  endpoint: v.string(),
  originBucket: word(/^\w[\w.:-]{0,254}$/, "must be a bucket's name alone, with no s3:// and no slash"),
  accessKeyId: key,
  secretAccessKey: key,
  region: v.optional(word(REGION, "must be a name such as us-east-1")),
  prefix: v.optional(prefix),
  virtualHost: v.optional(v.boolean()),
  readOnly: v.optional(v.boolean()),
  /** null is CONTENT_TTL_SECONDS again. */
  ttlSeconds: v.nullish(seconds(365 * DAY_SECONDS)),
  staleSeconds: v.optional(seconds(7 * DAY_SECONDS)),
};

const fixed = v.optional(v.custom<never>(() => false, "cannot change: unmount the bucket, and mount it again"));

/** Caches and unfinished uploads rely on a mount's always holding the same objects. */
export const MOUNT_CHANGES = v.partial(
  v.strictObject({ ...NEW_MOUNT, endpoint: fixed, originBucket: fixed, prefix: fixed }),
);

type NewMount = v.InferOutput<v.StrictObjectSchema<typeof NEW_MOUNT, undefined>>;

function invalid(message: string): ServiceError {
  return new ServiceError("InvalidArgument", message);
}

function checkedEndpoint(config: Config, { endpoint, originBucket, virtualHost }: Place): string {
  const { origin, pathname, search, hostname } = checkOutboundUrl(endpoint, config, "The endpoint");
  if (search) throw invalid("The endpoint must not have a query.");
  if (virtualHost && (!HOST_LABELS.test(originBucket) || /^[\d.]+$|^\[/.test(hostname))) {
    throw invalid("This bucket and this endpoint do not make a host name. Mount the bucket in path style.");
  }
  return origin + pathname.replace(/\/+$/, "");
}

function sealed(config: Config, settings: Omit<Mount, "sealedKeys">, keys: OriginKeys): Mount {
  return { ...settings, sealedKeys: sealKeys(config, settings, keys) };
}

/** The mount that was asked for, once the origin has taken its keys. */
export function newMount(
  platform: Platform,
  { accessKeyId, secretAccessKey, ttlSeconds, ...asked }: NewMount,
): Promise<Mount> {
  const settings = { ...DEFAULTS, ...asked, ttlSeconds: ttlSeconds ?? undefined };
  settings.endpoint = checkedEndpoint(platform.config, settings);
  return probe(platform, sealed(platform.config, settings, { accessKeyId, secretAccessKey }), !asked.region);
}

/** The mount with these changes. The origin is asked only if they concern it, so the rest can change while it is down. */
export async function changedMount(
  platform: Platform,
  before: Mount,
  changes: v.InferOutput<typeof MOUNT_CHANGES>,
): Promise<Mount> {
  const {
    accessKeyId,
    secretAccessKey,
    ttlSeconds = before.ttlSeconds,
    endpoint,
    originBucket,
    prefix,
    ...asked
  } = changes;
  const mount = { ...before, ...asked, ttlSeconds: ttlSeconds ?? undefined };
  if (asked.virtualHost) checkedEndpoint(platform.config, mount);
  if (accessKeyId && secretAccessKey) {
    return probe(platform, sealed(platform.config, mount, { accessKeyId, secretAccessKey }), !asked.region);
  }
  if (accessKeyId || secretAccessKey) throw invalid("The access key ID and the secret key must be given together.");
  return mount.region === before.region && mount.virtualHost === before.virtualHost
    ? mount
    : probe(platform, mount, false);
}
