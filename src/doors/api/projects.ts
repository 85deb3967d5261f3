import * as v from "valibot";
import type { RootCredentials } from "../../access/registry/accounts.ts";
import type { RequestContext } from "../request-context.ts";
import { isoTime, jsonBody, type Route, requireOperator } from "./route.ts";

const PAGE = 1000;

function present({ url, config }: RequestContext, { project, grant, key }: RootCredentials): object {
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

/** The operator's routes. */
export const projectRoutes: Route[] = [
  {
    method: "POST",
    path: "/v1/projects",
    async run({ context }) {
      requireOperator(context);
      const { name } = await jsonBody(context, v.strictObject({ name: v.string() }));
      return Response.json(present(context, await context.directory.createProject(name)), { status: 201 });
    },
  },
  {
    method: "GET",
    path: "/v1/projects",
    async run({ context, query }) {
      requireOperator(context);
      const projects = await context.directory.projects(query.get("cursor") ?? "", PAGE);
      return {
        projects: projects.map(({ id, name, createdAt }) => ({ projectId: id, name, createdAt: isoTime(createdAt) })),
        cursor: projects[PAGE - 1]?.name,
      };
    },
  },
  {
    method: "POST",
    path: "/v1/projects/:project/root",
    async run({ context, param }) {
      requireOperator(context);
      const { keepShares } = await jsonBody(context, v.strictObject({ keepShares: v.optional(v.boolean(), false) }));
      return present(context, await context.directory.replaceRoot(param("project"), keepShares));
    },
  },
];
