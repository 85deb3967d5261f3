import type { Config } from "../../base/config.ts";
import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Platform } from "../../base/platform.ts";
import { seal, unseal } from "../../base/sealing.ts";
import type { Spelling } from "../../protocol/api/destinations.ts";
import type { Target } from "./targets/target.ts";

const MAX_DESTINATIONS = 100;
const NAME = /^[a-z0-9][\w.-]{0,63}$/i;

export type Destination = {
  projectId: string;
  name: string;
  arn: string;
  type: Target["type"];
  /** The part of the target that can be shown. A webhook's path and query may be secret. */
  address: string;
  spelling: Spelling;
  createdAt: number;
  /** The target, as JSON. */
  sealed: string;
};

export interface NewDestination {
  name: string;
  target: Target;
  spelling: Spelling;
  /** Takes the place of the destination with this name, if there is one. A webhook keeps its signing secret. */
  replace: boolean;
}

const COLUMNS = "project AS projectId, name, arn, type, address, spelling, created_at AS createdAt, sealed";

function purposeOf({ projectId, arn }: Pick<Destination, "projectId" | "arn">): string {
  return `destination ${projectId} ${arn}`;
}

export function targetOf(config: Config, destination: Destination): Target {
  return JSON.parse(unseal(config, purposeOf(destination), destination.sealed));
}

function describe(projectId: string, name: string, target: Target): Pick<Destination, "arn" | "address"> {
  if (target.type === "pubsub") {
    const { project, topic } = target;
    return { arn: `arn:gcp:pubsub::${project}:${topic}`, address: `projects/${project}/topics/${topic}` };
  }
  const address = target.type === "webhook" ? new URL(target.url).origin : target.binding;
  return { arn: `arn:selvedge:${target.type}::${projectId}:${name}`, address };
}

/** Each project's event destinations, in the Registry. An ARN means something only within a project. */
export class Destinations {
  constructor(
    private readonly db: Database,
    private readonly platform: Platform,
  ) {
    db.migrate("destinations", [
      `CREATE TABLE destinations (
         project TEXT, name TEXT, arn TEXT NOT NULL, type TEXT NOT NULL, address TEXT NOT NULL, spelling TEXT NOT NULL,
         created_at INTEGER NOT NULL, sealed TEXT NOT NULL, PRIMARY KEY (project, name), UNIQUE (project, arn)
       ) WITHOUT ROWID`,
    ]);
  }

  add(projectId: string, { name, target, spelling, replace }: NewDestination): Destination {
    if (!NAME.test(name)) {
      throw new ServiceError(
        "InvalidArgument",
        "A destination's name has 1 to 64 letters, digits, dots, hyphens or underscores, and starts with a letter or digit.",
      );
    }
    const { config } = this.platform;
    const { arn, address } = describe(projectId, name, target);
    const old = this.find(projectId, name);
    if (old) checkReplacement(old, arn, replace);
    else this.checkAddition(projectId, arn);
    const before = old && targetOf(config, old);
    const kept = before?.type === "webhook" ? { secret: before.secret, previous: before.previous } : {};
    const sealed = seal(config, purposeOf({ projectId, arn }), JSON.stringify({ ...target, ...kept }));
    const createdAt = old?.createdAt ?? Date.now();
    const destination = { projectId, name, arn, type: target.type, address, spelling, createdAt, sealed };
    this.db.run("INSERT OR REPLACE INTO destinations VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ...Object.values(destination));
    return destination;
  }

  rotateSecret(projectId: string, nameOrArn: string, secret: string, until: number): Destination {
    const { config } = this.platform;
    const destination = this.find(projectId, nameOrArn);
    if (!destination) throw new ServiceError("NotFound", noSuchDestination(nameOrArn));
    const target = targetOf(config, destination);
    if (target.type !== "webhook") {
      throw new ServiceError("InvalidArgument", `"${destination.name}" is not a webhook, so it has no signing secret.`);
    }
    const rotated: Target = { ...target, secret, previous: { secret: target.secret, until } };
    const sealed = seal(config, purposeOf(destination), JSON.stringify(rotated));
    this.db.run(
      "UPDATE destinations SET sealed = ? WHERE project = ? AND name = ?",
      sealed,
      projectId,
      destination.name,
    );
    return { ...destination, sealed };
  }

  find(projectId: string, nameOrArn: string): Destination | undefined {
    const query = `SELECT ${COLUMNS} FROM destinations WHERE project = ?1 AND (name = ?2 OR arn = ?2)`;
    return this.db.one<Destination>(query, projectId, nameOrArn);
  }

  /** In order of name. */
  list(projectId: string): Destination[] {
    return this.db.all<Destination>(`SELECT ${COLUMNS} FROM destinations WHERE project = ? ORDER BY name`, projectId);
  }

  remove(projectId: string, nameOrArn: string): Destination {
    const destination = this.find(projectId, nameOrArn);
    if (!destination) throw new ServiceError("NotFound", noSuchDestination(nameOrArn));
    this.db.run("DELETE FROM destinations WHERE project = ? AND name = ?", projectId, destination.name);
    return destination;
  }

  private checkAddition(projectId: string, arn: string): void {
    const existing = this.find(projectId, arn);
    if (existing) throw new ServiceError("AlreadyExists", `The destination "${existing.name}" is ${arn} already.`);
    if ((this.db.number("SELECT COUNT(*) FROM destinations WHERE project = ?", projectId) ?? 0) >= MAX_DESTINATIONS) {
      throw new ServiceError("LimitExceeded", `A project has at most ${MAX_DESTINATIONS} destinations.`);
    }
  }
}

function checkReplacement(old: Destination, arn: string, replace: boolean): void {
  if (!replace) {
    throw new ServiceError("AlreadyExists", `A destination named "${old.name}" exists already. --replace changes it.`);
  }
  if (old.arn !== arn) {
    throw new ServiceError(
      "InvalidArgument",
      `Rules refer to "${old.name}" as ${old.arn}, and this change would alter that ARN. Add another destination.`,
    );
  }
}

export function noSuchDestination(nameOrArn: string): string {
  return `The project has no destination "${nameOrArn}". "selvedge destination add" makes one.`;
}

/** What the events service keeps in the Registry. */
export interface DestinationModules {
  destinations: Destinations;
}
