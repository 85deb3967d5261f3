import * as v from "valibot";
import { PERMISSIONS } from "../grants/caveat.ts";
import { cursor, described, nextCursor, time } from "./fields.ts";
import type { Routes } from "./route.ts";

const shareInfo = v.object({
  fingerprint: v.string(),
  public: v.boolean(),
  createdAt: time,
  allow: v.array(v.picklist(PERMISSIONS)),
  paths: v.optional(
    described(v.array(v.object({ bucket: v.string(), prefix: v.string() })), "Absent for the whole project."),
  ),
  notBefore: v.optional(time),
  notAfter: v.optional(time),
  maxObjectTtlSeconds: v.optional(described(v.number(), "Objects written with it expire within this many seconds.")),
  revoked: v.boolean(),
});

export const SHARE_ROUTES = {
  listShares: {
    method: "GET",
    path: "/v1/shares",
    summary: "List the keys whose grants were narrowed from the caller's, 200 a page",
    auth: "grant",
    query: { cursor },
    reply: v.object({ shares: v.array(shareInfo), cursor: nextCursor }),
  },
  revoke: {
    method: "POST",
    path: "/v1/revoke",
    summary: "Revoke a grant that was narrowed from the caller's, and all that was narrowed from it",
    auth: "grant",
    body: v.strictObject({
      target: v.pipe(v.string(), v.trim(), v.description("A key ID, a fingerprint or a grant.")),
    }),
    reply: v.object({ fingerprint: v.string() }),
    idempotent: true,
  },
} satisfies Routes;
