/**
 * What a grant can allow. `lock` sets an object's retention and legal hold. `manage` changes a bucket's settings,
 * makes things public, deletes buckets and bypasses governance retention.
 */
export const PERMISSIONS = ["read", "write", "list", "delete", "lock", "manage"] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** A bucket, or a part of one. A prefix ends at a slash: `a/b` covers `a/b` and `a/b/c`, and not `a/bc`. */
export interface GrantPath {
  bucket: string;
  prefix: string;
}

/** One narrowing of a grant. A field that is absent narrows nothing. Times are Unix milliseconds, inclusive. */
export interface Caveat {
  allow?: Permission[];
  paths?: GrantPath[];
  notBefore?: number;
  notAfter?: number;
  /** Each object that the grant writes expires within this many seconds. */
  maxObjectTtlSeconds?: number;
}

/** What is left once all of a grant's caveats apply. Without `paths`, it is the whole project. */
export interface Scope extends Caveat {
  allow: Permission[];
}

/**
 * A scope as the Registry sends it and the caches keep it. A Worker of an older release would ignore `maxObjectTtlSeconds`,
 * so with one, "write" moves from `allow` to `expiringWrites`, and that Worker refuses to write.
 */
export interface VerifiedScope extends Scope {
  expiringWrites?: true;
}

export function verifiedScope(scope: Scope): VerifiedScope {
  if (scope.maxObjectTtlSeconds === undefined || !scope.allow.includes("write")) return scope;
  return { ...scope, allow: scope.allow.filter((permission) => permission !== "write"), expiringWrites: true };
}

export function permissionsOf({ allow, expiringWrites }: VerifiedScope): Permission[] {
  return expiringWrites ? PERMISSIONS.filter((each) => each === "write" || allow.includes(each)) : allow;
}

export function isPermission(word: unknown): word is Permission {
  return PERMISSIONS.some((permission) => permission === word);
}

/** Whether `key` lies under `prefix`. */
export function coversKey(prefix: string, key: string): boolean {
  return key === prefix || coversEveryKeyFrom(prefix, key);
}

/** Whether every key that starts with `start` lies under `prefix`, which is what a listing needs. */
export function coversEveryKeyFrom(prefix: string, start: string): boolean {
  return prefix === "" || start.startsWith(prefix.endsWith("/") ? prefix : `${prefix}/`);
}

function commonPaths(these: GrantPath[], those: GrantPath[]): GrantPath[] {
  const within = (outer: GrantPath[]) => (path: GrantPath) =>
    outer.some(({ bucket, prefix }) => bucket === path.bucket && coversKey(prefix, path.prefix));
  const common = [...these.filter(within(those)), ...those.filter(within(these))];
  return [...new Map(common.map((path) => [JSON.stringify([path.bucket, path.prefix]), path])).values()];
}

export function scopeOf(caveats: readonly Caveat[]): Scope {
  const scope: Scope = { allow: [...PERMISSIONS] };
  for (const { allow, paths, notBefore, notAfter, maxObjectTtlSeconds } of caveats) {
    if (allow) scope.allow = scope.allow.filter((permission) => allow.includes(permission));
    if (paths) scope.paths = scope.paths ? commonPaths(scope.paths, paths) : paths;
    if (notBefore !== undefined) scope.notBefore = Math.max(notBefore, scope.notBefore ?? notBefore);
    if (notAfter !== undefined) scope.notAfter = Math.min(notAfter, scope.notAfter ?? notAfter);
    if (maxObjectTtlSeconds !== undefined)
      scope.maxObjectTtlSeconds = Math.min(maxObjectTtlSeconds, scope.maxObjectTtlSeconds ?? maxObjectTtlSeconds);
  }
  return scope;
}

const LATEST_TIME = 8.64e15;

function isTime(value: unknown): boolean {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= LATEST_TIME;
}

/** From a second to 100 years. */
export function isObjectTtl(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 1 && value <= 36_525 * 86_400;
}

function isPath(value: unknown): boolean {
  if (typeof value !== "object" || value === null || Object.keys(value).length !== 2) return false;
  return "bucket" in value && typeof value.bucket === "string" && "prefix" in value && typeof value.prefix === "string";
}

const FIELDS = new Map<string, (value: unknown) => boolean>([
  ["allow", (value) => Array.isArray(value) && value.every(isPermission)],
  ["paths", (value) => Array.isArray(value) && value.every(isPath)],
  ["notBefore", isTime],
  ["notAfter", isTime],
  ["maxObjectTtlSeconds", isObjectTtl],
  ["nonce", (value) => typeof value === "string"],
]);

/** A field that we do not know might be a restriction, so it makes the caveat invalid instead of being skipped. */
export function isCaveat(value: unknown): value is Caveat {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  return Object.entries(value).every(([name, field]) => FIELDS.get(name)?.(field));
}
