import * as v from "valibot";
import { isKeyId } from "../grants/key-id.ts";
import { described, time } from "./fields.ts";
import type { Routes } from "./route.ts";

/** The HTTP API of Storj's auth service. */
export const AUTH_SERVICE_ROUTES = {
  registerKey: {
    method: "POST",
    path: "/v1/access",
    summary: "Register a grant, and get an access key for it",
    auth: "none",
    body: v.object({
      access_grant: v.optional(v.string(), ""),
      public: v.nullish(described(v.boolean(), "A public key's ID opens links and sites without the secret."), false),
      usage_tags: v.nullish(described(v.array(v.string()), "The only tag is `mcp`."), []),
      short_lived: v.optional(described(v.boolean(), "Accept a grant that expires within a minute."), false),
    }),
    maxBodyBytes: 4096,
    reply: v.object({ access_key_id: v.string(), secret_key: v.string(), endpoint: v.string() }),
    idempotent: true,
    plainErrors: true,
  },
  resolveKey: {
    method: "GET",
    path: "/v1/access/:id",
    summary: "Look up an access key's grant and secret",
    auth: "authService",
    params: {
      id: v.pipe(v.string(), v.description("The access key ID."), v.check(isKeyId, "That is not an access key ID.")),
    },
    reply: v.object({
      access_grant: v.string(),
      secret_key: v.string(),
      public: v.boolean(),
      public_project_id: v.string(),
      usage_tags: v.optional(v.array(v.string())),
      project_created_at: time,
    }),
    plainErrors: true,
  },
  checkStartup: {
    method: "GET",
    path: "/v1/health/startup",
    summary: "Check that the Worker has its settings and secrets",
    auth: "none",
    reply: "empty",
    plainErrors: true,
  },
  checkLive: {
    method: "GET",
    path: "/v1/health/live",
    summary: "Check that the Worker can reach the Registry",
    auth: "none",
    reply: "empty",
    plainErrors: true,
  },
} satisfies Routes;
