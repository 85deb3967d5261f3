import { ServiceError } from "../../base/errors.ts";
import { sha256Hex } from "../../base/http/sigv4.ts";
import type { Platform } from "../../base/platform.ts";
import type { Store } from "../../store/bucket-store.ts";
import type { Bucket } from "../../store/buckets.ts";
import { withCache } from "../../store/cache/with-cache.ts";
import { noSuchBucket } from "../../store/objects.ts";
import type { Refusal } from "../../store/origin/failures.ts";
import { type Mount, sealKeys } from "../../store/origin/mount.ts";
import { Origin, type OriginRequest } from "../../store/origin/origin.ts";
import { originReader } from "../../store/origin/origin-reader.ts";
import type { Reader } from "../../store/store.ts";
import { UPSTREAM_PROJECT, type Visitor } from "./visitors.ts";

export function deniedUpstream(): ServiceError {
  return new ServiceError(
    "AccessDenied",
    "Access Denied: the upstream gateway does not allow this to the key or grant.",
    {
      details: { Reason: "upstream" },
    },
  );
}

/** Here the keys and the bucket are the visitor's own, so a refusal of either is their answer and no fault of ours. */
class Gateway extends Origin {
  override errorOf(refusal: Refusal, request: Pick<OriginRequest, "method" | "ref">): ServiceError {
    if (refusal.code === "NoSuchBucket") return noSuchBucket(this.mount.originBucket);
    return refusal.status === 401 || refusal.status === 403 ? deniedUpstream() : super.errorOf(refusal, request);
  }
}

function onlyReading(reader: Reader): Store {
  const refuse = (): never => {
    throw new ServiceError("NotImplemented", "An upstream bucket is only read, by links and sites.");
  };
  const changes = { put: refuse, copy: refuse, rename: refuse, delete: refuse, amend: refuse };
  return {
    ...reader,
    ...changes,
    listVersions: refuse,
    parts: refuse,
    get uploads(): never {
      return refuse();
    },
  };
}

/**
 * A bucket at the upstream gateway, as one visitor's keys see it. Only the gateway can authorise them, so its id, and
 * with it all that is cached, is theirs alone, and is trusted no longer than a credential is.
 */
export function gatewayBucket(platform: Platform, visitor: Visitor, name: string): Bucket {
  const { config } = platform;
  const endpoint = visitor.gateway.replace(/\/+$/, "");
  const place = { endpoint, originBucket: name, prefix: "", region: "us-east-1", virtualHost: false };
  const mount: Mount = {
    ...place,
    readOnly: true,
    sealedKeys: sealKeys(config, place, visitor.keys),
    ttlSeconds: Math.min(config.CONTENT_TTL_SECONDS, config.AUTH_TTL_SECONDS),
    staleSeconds: 0,
  };
  const id = sha256Hex(`${visitor.id}/${name}`);
  const record = { id, name, projectId: UPSTREAM_PROJECT, kind: "origin", createdAt: 0 } as const;
  const store = onlyReading(originReader(new Gateway(platform, mount), id));
  return { ...record, settings: { mount }, ...withCache(platform, record, { mount }, store) };
}
