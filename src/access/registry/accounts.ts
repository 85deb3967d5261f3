import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import { credentialHash, isFingerprint, isKeyId } from "../../protocol/grants/key-id.ts";
import { looksLikeGrant } from "../../protocol/grants/macaroon.ts";
import { type Grants, ownLink, type VerifiedGrant } from "./grants.ts";
import type { AccessKey, Keys } from "./keys.ts";
import type { Project, Projects } from "./projects.ts";

/** How many of the keys that a revocation kills are named, so that their cached copies can be dropped early. */
const MAX_NAMED_KEYS = 50;

export interface RootCredentials {
  project: Project;
  grant: string;
  key: AccessKey;
}

/** The changes that span projects, grants and keys. Each is one transaction. */
export class Accounts {
  constructor(
    private readonly db: Database,
    private readonly projects: Projects,
    private readonly grants: Grants,
    private readonly keys: Keys,
  ) {}

  createProject(name: string): RootCredentials {
    return this.db.transaction(() => this.issue(this.projects.create(name)));
  }

  /** For a leaked root grant, revokes it and all its shares. With `keepShares`, for a lost one, issues it again. */
  replaceRoot(nameOrId: string, keepShares: boolean): RootCredentials & { killed: string[] } {
    return this.db.transaction(() => {
      const project = this.projects.get(nameOrId);
      const killed = keepShares ? [] : this.keysUnder(this.grants.retireRoot(project.id));
      return { ...this.issue(project), killed };
    });
  }

  /** Revokes a grant given as itself, as a key ID or as a key's fingerprint. Returns hashes of keys that died. */
  revoke(callerLink: string, target: string): string[] {
    const grant = this.identify(target);
    this.db.transaction(() => this.grants.revoke(callerLink, grant));
    return [...(grant.hash ? [grant.hash] : []), ...this.keysUnder(ownLink(grant))];
  }

  private identify(target: string): VerifiedGrant & { hash?: string } {
    if (looksLikeGrant(target)) return this.grants.verify(target);
    if (!isKeyId(target) && !isFingerprint(target)) {
      throw new ServiceError("InvalidArgument", "Name what to revoke by its key ID, its fingerprint or its grant.");
    }
    const key = this.keys.find(isKeyId(target) ? credentialHash(target) : target);
    if (!key) throw new ServiceError("NotFound", "No access key has that ID or fingerprint.");
    return key;
  }

  private keysUnder(link: string): string[] {
    return this.keys.descendants(link, "", MAX_NAMED_KEYS).map(({ hash }) => hash);
  }

  private issue(project: Project): RootCredentials {
    const grant = this.grants.root(project.id);
    return { project, grant, key: this.keys.register(grant, { public: false }) };
  }
}
