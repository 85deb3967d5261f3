import { ServiceError } from "../base/errors.ts";
import type { Principal } from "./principal.ts";

interface Destination {
  kind: string;
  settings: { lock?: { defaultRetention?: object } };
}

export function ttlRefusal(reason: string): ServiceError {
  const message = `Access Denied: this grant limits the life of the objects that it writes, and ${reason}.`;
  return new ServiceError("AccessDenied", message, { details: { Reason: "ttl" } });
}

/**
 * The time by which an object that this grant writes now must expire, or undefined if it has no `maxObjectTtlSeconds`.
 * It throws for a bucket whose objects cannot expire.
 */
export function latestExpiry(principal: Principal | undefined, { kind, settings }: Destination): number | undefined {
  const ttl = principal?.scope.maxObjectTtlSeconds;
  if (ttl === undefined) return undefined;
  if (kind !== "native") throw ttlRefusal("objects in a mounted bucket cannot expire");
  if (settings.lock?.defaultRetention) throw ttlRefusal("this bucket's default retention would lock them");
  return Date.now() + ttl * 1000;
}
