import * as v from "valibot";
import { described } from "./fields.ts";
import { finding } from "./finding.ts";
import type { Routes } from "./route.ts";

export const SITE_ROUTES = {
  checkSite: {
    method: "GET",
    path: "/v1/sites/:host/check",
    summary: "Check a site's DNS records, key, root, index and rule files",
    auth: "grant",
    params: {
      host: v.pipe(
        v.string(),
        v.description("The name that visitors type, such as www.example.com."),
        v.transform((host) => host.toLowerCase().replace(/\.$/, "")),
      ),
    },
    reply: v.object({
      host: v.string(),
      ok: described(v.boolean(), "Whether no check failed."),
      checks: v.array(finding),
    }),
  },
} satisfies Routes;
