import type { Config } from "../../base/config.ts";
import { ServiceError } from "../../base/errors.ts";
import { checkOutboundUrl } from "../../base/http/outbound-url.ts";
import type { Platform } from "../../base/platform.ts";
import type { ParsedMountChanges, ParsedNewMount } from "../../protocol/api/mounts.ts";
import { type Mount, type OriginKeys, type Place, sealKeys } from "./mount.ts";
import { probe } from "./probe.ts";

const HOST_LABELS = /^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;
const DEFAULTS = { prefix: "", region: "us-east-1", virtualHost: false, readOnly: false, staleSeconds: 0 };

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
  { accessKeyId, secretAccessKey, ttlSeconds, ...asked }: ParsedNewMount,
): Promise<Mount> {
  const settings = { ...DEFAULTS, ...asked, ttlSeconds: ttlSeconds ?? undefined };
  settings.endpoint = checkedEndpoint(platform.config, settings);
  return probe(platform, sealed(platform.config, settings, { accessKeyId, secretAccessKey }), !asked.region);
}

/** The mount with these changes. The origin is asked only if they concern it, so the rest can change while it is down. */
export async function changedMount(platform: Platform, before: Mount, changes: ParsedMountChanges): Promise<Mount> {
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
