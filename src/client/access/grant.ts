import {
  type Caveat,
  type GrantPath,
  isObjectTtl,
  isPermission,
  PERMISSIONS,
  type Permission,
  scopeOf,
} from "../../protocol/grants/caveat.ts";
import { fingerprintOf } from "../../protocol/grants/key-id.ts";
import {
  GrantFormatError,
  type Macaroon,
  narrowMacaroon,
  parseMacaroon,
  serialiseMacaroon,
} from "../../protocol/grants/macaroon.ts";
import { invalidArgument, SelvedgeError } from "../errors.ts";
import { objectPath } from "../http/url.ts";

/** A field that is absent narrows nothing. */
export interface Restriction {
  allow?: readonly Permission[];
  /** A prefix ends at a slash: `a/b` covers `a/b` and `a/b/c`, and not `a/bc`. */
  paths?: readonly { bucket: string; prefix?: string }[];
  notBefore?: Date;
  notAfter?: Date;
  /** Each object that the grant writes expires within this time. */
  maxObjectTtlSeconds?: number;
}

/** What a grant allows once all its restrictions apply. */
export interface GrantScope {
  allow: Permission[];
  /** Absent for the whole project. */
  paths?: GrantPath[];
  notBefore?: Date;
  notAfter?: Date;
  maxObjectTtlSeconds?: number;
}

export interface GrantInfo extends GrantScope {
  projectId: string;
  /** Names this grant, and is safe to print. */
  fingerprint: string;
  /** How many times it has been narrowed. A root grant has 0. */
  depth: number;
}

const RESTRICTION_FIELDS = ["allow", "paths", "notBefore", "notAfter", "maxObjectTtlSeconds"];

function checked<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof GrantFormatError ? new SelvedgeError("InvalidGrant", error.message) : error;
  }
}

function timeOf(name: string, time: Date | undefined): number | undefined {
  if (time === undefined || (time instanceof Date && time.getTime() >= 0)) return time?.getTime();
  throw invalidArgument(`${name} must be a valid Date, from 1970 on.`);
}

function caveatOf(restriction: Restriction): Caveat {
  // A misspelt field would leave the grant wider than was meant.
  const stray = Object.keys(restriction).find((name) => !RESTRICTION_FIELDS.includes(name));
  if (stray) throw invalidArgument(`A restriction has ${RESTRICTION_FIELDS.join(", ")}, and no "${stray}".`);
  const { allow, paths, notBefore, notAfter, maxObjectTtlSeconds } = restriction;
  if (maxObjectTtlSeconds !== undefined && !isObjectTtl(maxObjectTtlSeconds)) {
    throw invalidArgument("An object's life must be a whole number of seconds, from 1 second to 100 years.");
  }
  const unknown = allow?.find((word) => !isPermission(word));
  if (unknown) throw invalidArgument(`"${unknown}" is not a permission. Choose from ${PERMISSIONS.join(", ")}.`);
  for (const { bucket, prefix } of paths ?? []) objectPath(bucket, prefix || undefined);
  return {
    allow: allow && [...new Set(allow)],
    paths: paths?.map(({ bucket, prefix = "" }) => ({ bucket, prefix })),
    notBefore: timeOf("notBefore", notBefore),
    notAfter: timeOf("notAfter", notAfter),
    maxObjectTtlSeconds,
  };
}

function whyEmpty({ allow, paths, notBefore, notAfter }: GrantScope): string | undefined {
  if (allow.length === 0) return "it asks for no permission that the grant has";
  if (paths?.length === 0) return "it names no path that the grant covers";
  return notBefore && notAfter && notBefore > notAfter ? "its time would end before it starts" : undefined;
}

/**
 * An access grant. Reading and narrowing one needs no server. Its text is a secret.
 *
 * @example const readOnly = Grant.parse(text).restrict({ allow: ["read"], paths: [{ bucket: "photos" }] });
 */
export class Grant {
  readonly #macaroon: Macaroon;
  readonly #text: string;

  private constructor(macaroon: Macaroon) {
    this.#macaroon = macaroon;
    this.#text = serialiseMacaroon(macaroon);
  }

  /** Checks only the syntax. Only the server can tell whether a grant is genuine or revoked. */
  static parse(text: string): Grant {
    return checked(() => new Grant(parseMacaroon(text.trim())));
  }

  inspect(): GrantInfo {
    const { projectId, caveats } = this.#macaroon;
    const { notBefore, notAfter, ...scope } = scopeOf(caveats.map(({ caveat }) => caveat));
    return {
      projectId,
      fingerprint: fingerprintOf(this.#text),
      depth: caveats.length,
      ...structuredClone(scope),
      ...(notBefore !== undefined && { notBefore: new Date(notBefore) }),
      ...(notAfter !== undefined && { notAfter: new Date(notAfter) }),
    };
  }

  /** A child that allows only what both this grant and `restriction` do. Each child can be revoked separately. */
  restrict(restriction: Restriction): Grant {
    const child = checked(() => new Grant(narrowMacaroon(this.#macaroon, caveatOf(restriction))));
    const fault = whyEmpty(child.inspect());
    if (fault) throw invalidArgument(`This restriction would allow nothing: ${fault}.`);
    return child;
  }

  /** The text that `parse` reads. */
  toString(): string {
    return this.#text;
  }
}
