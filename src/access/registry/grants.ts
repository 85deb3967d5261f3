import { Buffer } from "node:buffer";
import type { Config } from "../../base/config.ts";
import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import { sameSecret, sha256Hex } from "../../base/http/sigv4.ts";
import { randomId } from "../../base/random-id.ts";
import { seal, unseal } from "../../base/sealing.ts";
import { scopeOf, type VerifiedScope, verifiedScope } from "../../protocol/grants/caveat.ts";
import {
  deriveTails,
  GrantFormatError,
  type Macaroon,
  mintMacaroon,
  parseMacaroon,
  serialiseMacaroon,
} from "../../protocol/grants/macaroon.ts";
import { Allowance } from "./allowance.ts";
import type { Project, Projects } from "./projects.ts";

/** A grant that is known to be genuine. */
export interface VerifiedGrant {
  project: Project;
  head: string;
  scope: VerifiedScope;
  /** Names the root grant, each narrowing since, and last this grant. They are hashes: a tail is a secret. */
  lineage: string[];
  revoked: boolean;
}

type RootRow = { head: string; project: string; secret: string };

/** Each project's root secrets, and what has been revoked. */
export class Grants {
  private readonly allowance: Allowance;

  constructor(
    private readonly db: Database,
    private readonly config: Config,
    private readonly projects: Projects,
  ) {
    db.migrate("grants", [
      `CREATE TABLE roots (
         head TEXT PRIMARY KEY, project TEXT NOT NULL, secret TEXT NOT NULL, current INTEGER NOT NULL
       ) WITHOUT ROWID;
       CREATE UNIQUE INDEX current_roots ON roots (project) WHERE current;
       CREATE TABLE revocations (link TEXT PRIMARY KEY, project TEXT NOT NULL, at INTEGER NOT NULL) WITHOUT ROWID;
       CREATE TABLE revocation_counts (link TEXT PRIMARY KEY, count INTEGER NOT NULL) WITHOUT ROWID`,
    ]);
    this.allowance = new Allowance(db, "revocation_counts", "revocations");
  }

  /** The project's root grant, the same each time until it is replaced. */
  root(projectId: string): string {
    let row = this.db.one<RootRow>("SELECT * FROM roots WHERE project = ? AND current", projectId);
    if (!row) {
      const head = randomId(16);
      row = { head, project: projectId, secret: seal(this.config, `root ${head}`, randomId(32)) };
      this.db.run("INSERT INTO roots VALUES (?, ?, ?, 1)", head, projectId, row.secret);
    }
    return serialiseMacaroon(mintMacaroon(projectId, row.head, this.secretOf(row)));
  }

  /** The number of the key that this object seals with. */
  newestSealingKey(): number {
    return Math.max(...this.config.sealingKeys.keys());
  }

  /** Revokes the root grant, and so everything that the project has shared. Returns its link. */
  retireRoot(projectId: string): string {
    const link = ownLink(this.verify(this.root(projectId)));
    this.insertRevocation(projectId, link);
    this.db.run("UPDATE roots SET current = 0 WHERE project = ? AND current", projectId);
    return link;
  }

  verify(grant: string): VerifiedGrant {
    const macaroon = parse(grant);
    const root = this.db.one<RootRow>("SELECT * FROM roots WHERE head = ?", macaroon.head);
    const tails = root?.project === macaroon.projectId ? deriveTails(macaroon, this.secretOf(root)) : [];
    const lineage = tails.map(sha256Hex);
    if (!sameSecret(sha256Hex(macaroon.tail), lineage.at(-1) ?? "")) {
      throw new ServiceError("AccessDenied", "This grant was not issued by this deployment, or has been altered.", {
        details: { Reason: "forged" },
      });
    }
    return {
      project: this.projects.get(macaroon.projectId),
      head: macaroon.head,
      scope: verifiedScope(scopeOf(macaroon.caveats.map(({ caveat }) => caveat))),
      lineage,
      revoked: this.db.exists(
        "SELECT 1 FROM revocations WHERE link IN (SELECT value FROM json_each(?))",
        JSON.stringify(lineage),
      ),
    };
  }

  /** Revokes `target` for the grant whose link is `callerLink`, which must be a strict ancestor. */
  revoke(callerLink: string, target: VerifiedGrant): void {
    if (!target.lineage.slice(0, -1).includes(callerLink)) {
      const message =
        ownLink(target) === callerLink
          ? "A grant cannot revoke itself. Use the grant that it came from; the operator can replace a root grant."
          : "Only a grant that this one was narrowed from can revoke it.";
      throw new ServiceError("AccessDenied", message);
    }
    if (target.revoked) return;
    this.allowance.spend(target.lineage.slice(0, target.lineage.indexOf(callerLink) + 1));
    this.insertRevocation(target.project.id, ownLink(target));
  }

  private insertRevocation(projectId: string, link: string): void {
    this.db.run("INSERT OR IGNORE INTO revocations VALUES (?, ?, ?)", link, projectId, Date.now());
  }

  private secretOf({ head, secret }: RootRow): Uint8Array {
    return Buffer.from(unseal(this.config, `root ${head}`, secret), "hex");
  }
}

export function ownLink({ lineage }: VerifiedGrant): string {
  return lineage.at(-1) ?? "";
}

function parse(grant: string): Macaroon {
  try {
    return parseMacaroon(grant);
  } catch (error) {
    throw error instanceof GrantFormatError ? new ServiceError("InvalidGrant", error.message) : error;
  }
}
