import type { RootCredentials } from "../../access/registry/accounts.ts";
import { API } from "../../protocol/api/contract.ts";
import type { ReplyBody } from "../../protocol/api/route.ts";
import type { RequestContext } from "../request-context.ts";
import { type Handler, handle, isoTime } from "./handler.ts";

const PAGE = 1000;

function credentialsReply(
  { url, config }: RequestContext,
  { project, grant, key }: RootCredentials,
): ReplyBody<typeof API.createProject> {
  return {
    endpoint: url.origin,
    region: config.REGION,
    projectId: project.id,
    name: project.name,
    accessKeyId: key.id,
    secretAccessKey: key.secret,
    accessGrant: grant,
  };
}

export const projectHandlers: Handler[] = [
  handle(API.createProject, async ({ context, body }) =>
    credentialsReply(context, await context.directory.createProject(body().name)),
  ),

  handle(API.listProjects, async ({ context, query }) => {
    const projects = await context.directory.projects(query().cursor ?? "", PAGE);
    return {
      projects: projects.map(({ id, name, createdAt }) => ({ projectId: id, name, createdAt: isoTime(createdAt) })),
      cursor: projects[PAGE - 1]?.name,
    };
  }),

  handle(API.replaceRoot, async ({ context, params, body }) =>
    credentialsReply(context, await context.directory.replaceRoot(params.project, body().keepShares)),
  ),
];
