import type { Database } from "../../base/durable/database.ts";
import { ServiceError } from "../../base/errors.ts";
import { randomId } from "../../base/random-id.ts";

export type Project = { id: string; name: string; createdAt: number };

const NAME = /^[\p{L}\p{N}][\p{L}\p{N} ._-]{0,63}(?<! )$/u;
const COLUMNS = "id, name, created_at AS createdAt";

/** The tenants of a deployment. */
export class Projects {
  constructor(private readonly db: Database) {
    db.migrate("projects", [
      `CREATE TABLE projects (
         id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE, created_at INTEGER NOT NULL
       ) WITHOUT ROWID`,
    ]);
  }

  create(name: string): Project {
    if (!NAME.test(name) || /^[0-9a-f]{32}$/i.test(name)) {
      throw new ServiceError(
        "InvalidArgument",
        "A project's name has 1 to 64 letters, digits, spaces, dots, hyphens or underscores, starts with a letter or digit, and does not look like an id.",
      );
    }
    if (this.db.exists("SELECT 1 FROM projects WHERE name = ?", name)) {
      throw new ServiceError("AlreadyExists", `A project named "${name}" exists already.`);
    }
    const project = { id: randomId(16), name, createdAt: Date.now() };
    this.db.run("INSERT INTO projects VALUES (?, ?, ?)", project.id, name, project.createdAt);
    return project;
  }

  get(nameOrId: string): Project {
    const project = this.db.one<Project>(`SELECT ${COLUMNS} FROM projects WHERE id = ?1 OR name = ?1`, nameOrId);
    if (!project) throw new ServiceError("NotFound", `No project has the name or id "${nameOrId}".`);
    return project;
  }

  /** In order of name. */
  list(after: string, limit: number): Project[] {
    return this.db.all<Project>(`SELECT ${COLUMNS} FROM projects WHERE name > ? ORDER BY name LIMIT ?`, after, limit);
  }
}
