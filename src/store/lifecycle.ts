import type { Tag } from "./objects.ts";

export interface LifecycleFilter {
  prefix?: string;
  tags?: Tag[];
  largerThan?: number;
  smallerThan?: number;
}

export interface LifecycleRule {
  id: string;
  enabled: boolean;
  filter: LifecycleFilter;
  /** The rule was written with a Prefix and no Filter, and is given back so. */
  legacy?: boolean;
  expiration?: { days?: number; date?: number; loneDeleteMarkers?: boolean };
  noncurrent?: { days: number; keep?: number };
  abortDays?: number;
}

/** What a rule's filter looks at. */
export interface Subject {
  key: string;
  size: number;
  tags?: Tag[];
}

export function rulesFor(rules: readonly LifecycleRule[], { key, size, tags = [] }: Subject): LifecycleRule[] {
  return rules.filter(
    ({ enabled, filter }) =>
      enabled &&
      key.startsWith(filter.prefix ?? "") &&
      size > (filter.largerThan ?? -1) &&
      size < (filter.smallerThan ?? Number.POSITIVE_INFINITY) &&
      (filter.tags ?? []).every((wanted) => tags.some((tag) => tag.key === wanted.key && tag.value === wanted.value)),
  );
}

/** S3 counts the days from `time`, and rounds up to the next midnight UTC. */
export function daysAfter(time: number, days: number, dayMs: number): number {
  return Math.ceil(time / dayMs + days) * dayMs;
}

/** The earliest that any rule expires a current version. */
export function expirationOf(
  rules: readonly LifecycleRule[],
  object: Subject & { modified: number },
  dayMs: number,
): { at: number; ruleId: string } | undefined {
  let earliest: { at: number; ruleId: string } | undefined;
  for (const { id, expiration } of rulesFor(rules, object)) {
    const at = expiration?.days === undefined ? expiration?.date : daysAfter(object.modified, expiration.days, dayMs);
    if (at !== undefined && at < (earliest?.at ?? Number.POSITIVE_INFINITY)) earliest = { at, ruleId: id };
  }
  return earliest;
}
