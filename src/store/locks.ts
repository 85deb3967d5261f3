import { ServiceError } from "../base/errors.ts";
import type { Attributes, Retention } from "./objects.ts";
import type { LockSettings } from "./settings.ts";

const DAY_MS = 86_400_000;

export function requireLock(lock: LockSettings | undefined): void {
  if (!lock) throw new ServiceError("InvalidRequest", "Bucket is missing Object Lock Configuration.");
}

/** Throws unless an object with these attributes can be stored in a bucket with this lock. */
export function checkLockable({ retention, legalHold, expiresAt }: Attributes, lock: LockSettings | undefined): void {
  if (retention || legalHold !== undefined) requireLock(lock);
  if (expiresAt !== undefined && (retention || legalHold || lock?.defaultRetention)) {
    throw new ServiceError("InvalidRequest", "An object cannot have both a lock and X-Amz-Meta-Object-Expires.");
  }
}

export function defaultRetention(lock: LockSettings | undefined, now: number): Retention | undefined {
  if (!lock?.defaultRetention) return undefined;
  const { mode, period, unit } = lock.defaultRetention;
  if (unit === "Days") return { mode, until: now + period * DAY_MS };
  const date = new Date(now);
  return { mode, until: date.setUTCFullYear(date.getUTCFullYear() + period) };
}

function binds(retention: Retention | undefined, bypassGovernance: boolean): retention is Retention {
  if (!retention || retention.until <= Date.now()) return false;
  return retention.mode === "COMPLIANCE" || !bypassGovernance;
}

function retained({ mode, until }: Retention): ServiceError {
  const message = `Access Denied: this version is retained in ${mode} mode until ${new Date(until).toISOString()}.`;
  return new ServiceError("AccessDenied", message);
}

/** Why a version may not be removed, if it may not. */
export function lockRefusal({ retention, legalHold }: Attributes, bypassGovernance = false): ServiceError | undefined {
  if (legalHold) return new ServiceError("AccessDenied", "Access Denied: this version is under a legal hold.");
  return binds(retention, bypassGovernance) ? retained(retention) : undefined;
}

/** Retention in force can only be lengthened, in the same mode. */
export function checkRetentionChange(from: Retention | undefined, to: Retention | undefined, bypass: boolean): void {
  if (binds(from, bypass) && (to?.mode !== from.mode || to.until < from.until)) throw retained(from);
}
