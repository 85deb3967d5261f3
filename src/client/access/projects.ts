import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import { invalidArgument } from "../errors.ts";
import { pagesOf } from "../http/pages.ts";
import type { CallOptions } from "../http/transport.ts";

export type ProjectInfo = ParsedReply<typeof API.listProjects>["projects"][number];

/** A project's root grant and its key. It can be passed to `new Client(...)` unchanged. */
export type ProjectCredentials = ParsedReply<typeof API.createProject>;

export interface ReplaceRootOptions extends CallOptions {
  /** For a grant that was lost and not leaked: the same root is issued again, and nothing is revoked. */
  keepShares?: boolean;
}

export function createProject(
  connection: Connection,
  name: string,
  { signal }: CallOptions = {},
): Promise<ProjectCredentials> {
  return connection.call(API.createProject, { body: { name }, signal });
}

export async function* listProjects(connection: Connection, { signal }: CallOptions = {}): AsyncGenerator<ProjectInfo> {
  const pages = pagesOf((cursor) => connection.call(API.listProjects, { query: { cursor }, signal }));
  for await (const page of pages) yield* page.projects;
}

export async function replaceRoot(
  connection: Connection,
  project: string,
  { keepShares = false, signal }: ReplaceRootOptions = {},
): Promise<ProjectCredentials> {
  if (/^\.{0,2}$/.test(project)) throw invalidArgument("Give the project's name or ID.");
  return connection.call(API.replaceRoot, { params: { project }, body: { keepShares }, signal });
}
