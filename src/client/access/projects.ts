import * as v from "valibot";
import type { Connection, KeyPair } from "../connection.ts";
import { invalidArgument } from "../errors.ts";
import type { CallOptions } from "../http/transport.ts";
import { isoDate, pagesOf } from "./pages.ts";

export interface ProjectInfo {
  projectId: string;
  name: string;
  createdAt: Date;
}

/** A project's root grant and its key. It fits `new Client(...)` as it is. */
export interface ProjectCredentials extends KeyPair {
  endpoint: string;
  region: string;
  projectId: string;
  name: string;
  accessGrant: string;
}

export interface ReplaceRootOptions extends CallOptions {
  /** For a grant that was lost and not leaked: the same root is issued again, and nothing is revoked. */
  keepShares?: boolean;
}

const text = v.string();
const credentialsReply = v.object({
  endpoint: text,
  region: text,
  projectId: text,
  name: text,
  accessKeyId: text,
  secretAccessKey: text,
  accessGrant: text,
});
const projectsReply = v.object({
  projects: v.array(v.object({ projectId: text, name: text, createdAt: isoDate })),
  cursor: v.optional(text),
});

export function createProject(
  connection: Connection,
  name: string,
  { signal }: CallOptions = {},
): Promise<ProjectCredentials> {
  const request = { method: "POST", path: "/v1/projects", auth: "admin", body: { name }, signal } as const;
  return connection.api(request, credentialsReply);
}

export async function* listProjects(connection: Connection, { signal }: CallOptions = {}): AsyncGenerator<ProjectInfo> {
  const request = { path: "/v1/projects", auth: "admin", signal } as const;
  for await (const page of pagesOf(connection, request, projectsReply)) yield* page.projects;
}

export async function replaceRoot(
  connection: Connection,
  project: string,
  { keepShares = false, signal }: ReplaceRootOptions = {},
): Promise<ProjectCredentials> {
  if (/^\.{0,2}$/.test(project)) throw invalidArgument("Give the project's name or ID.");
  const path = `/v1/projects/${encodeURIComponent(project)}/root`;
  return connection.api({ method: "POST", path, auth: "admin", body: { keepShares }, signal }, credentialsReply);
}
