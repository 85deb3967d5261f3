import * as v from "valibot";
import { cursor, described, nextCursor, projectParam, time } from "./fields.ts";
import type { Routes } from "./route.ts";

const projectInfo = v.object({ projectId: v.string(), name: v.string(), createdAt: time });

const projectCredentials = v.object({
  endpoint: v.string(),
  region: v.string(),
  projectId: v.string(),
  name: v.string(),
  accessKeyId: v.string(),
  secretAccessKey: v.string(),
  accessGrant: described(v.string(), "The project's root grant."),
});

export const PROJECT_ROUTES = {
  createProject: {
    method: "POST",
    path: "/v1/projects",
    summary: "Create a project, with its root grant and a key",
    auth: "admin",
    body: v.strictObject({ name: v.string() }),
    status: 201,
    reply: projectCredentials,
  },
  listProjects: {
    method: "GET",
    path: "/v1/projects",
    summary: "List the projects, 1,000 a page",
    auth: "admin",
    query: { cursor },
    reply: v.object({ projects: v.array(projectInfo), cursor: nextCursor }),
  },
  replaceRoot: {
    method: "POST",
    path: "/v1/projects/:project/root",
    summary: "Replace a project's root grant, and revoke the old one with all its shares",
    auth: "admin",
    params: projectParam,
    body: v.strictObject({
      keepShares: v.optional(described(v.boolean(), "Issue the same root again, and revoke nothing."), false),
    }),
    reply: projectCredentials,
  },
} satisfies Routes;
