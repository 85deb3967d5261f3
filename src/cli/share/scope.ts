import { type Command, InvalidArgumentError } from "commander";
import { type GrantScope, PERMISSIONS, type Permission, type Restriction } from "../../client/index.ts";
import { isPermission } from "../../protocol/grants/caveat.ts";
import { formatLocation } from "../location.ts";
import { type Cell, warn } from "../output.ts";
import { formatSpan, futureTime, spanSeconds } from "../quantities.ts";

export interface ScopeFlags {
  allow?: Permission[];
  notBefore?: Date;
  notAfter?: Date;
  maxObjectTtl?: number;
}

export function restrictionOf({ allow, notBefore, notAfter, maxObjectTtl }: ScopeFlags): Omit<Restriction, "paths"> {
  return { allow, notBefore, notAfter, maxObjectTtlSeconds: maxObjectTtl };
}

function permissions(text: string, earlier: Permission[] = []): Permission[] {
  const words: string[] = text.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (words.length > 0 && words.every(isPermission)) return [...earlier, ...words];
  throw new InvalidArgumentError(`Choose from ${PERMISSIONS.join(", ")}, with commas between.`);
}

export function withScopeFlags(command: Command, allowedByDefault: string): Command {
  return command
    .option("--allow <permissions>", `any of ${PERMISSIONS.join(",")} (default: ${allowedByDefault})`, permissions)
    .option("--not-before <time>", "when it starts to work: a date, an ISO time, or a span such as +2h", futureTime)
    .option("--not-after <time>", "when it stops working, in the same forms", futureTime)
    .option("--max-object-ttl <span>", "objects written with it expire after this long, such as 30d", spanSeconds);
}

/** A grant only ever narrows, so what its parent lacks is left out without an error. */
export function warnIfNarrower(asked: ScopeFlags, { allow, notAfter }: GrantScope): void {
  const lacking = asked.allow?.filter((permission) => !allow.includes(permission)) ?? [];
  if (lacking.length > 0) warn(`The grant that this comes from lacks ${lacking.join(", ")}, so this does too.`);
  if (notAfter && asked.notAfter && notAfter < asked.notAfter) {
    warn(`The grant that this comes from ends at ${notAfter.toISOString()}, so this does too.`);
  }
}

export function scopeCells(scope: GrantScope): Record<string, Cell> {
  const { allow, paths, notBefore, notAfter, maxObjectTtlSeconds } = scope;
  const places = paths?.map(({ bucket, prefix }) => formatLocation({ bucket, key: prefix }));
  return {
    allow: allow.join(","),
    paths: places?.join(" ") ?? "(all buckets)",
    notBefore,
    notAfter,
    maxObjectTtl: formatSpan(maxObjectTtlSeconds),
  };
}
