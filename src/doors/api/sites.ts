import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import { destinationOf } from "../choose-door.ts";
import { checkSite } from "../hosting/check.ts";
import { isSiteHost } from "../hosting/site.ts";
import { type Handler, handle } from "./handler.ts";

export const siteHandlers: Handler[] = [
  // A site's records are public and so is its key, so any project's grant may check any host.
  handle(API.checkSite, async ({ context, params: { host } }) => {
    if (!isSiteHost(host)) throw new ServiceError("InvalidArgument", "Give a host's name, such as www.example.com.");
    const home = { ...context.url, hostname: host, path: "/" };
    if (destinationOf("GET", new Headers(), home, context.config).door !== "site") {
      throw new ServiceError("InvalidArgument", `${host} serves S3 or links here, so it cannot be a site.`);
    }
    const checks = await checkSite(context, host);
    return { host, ok: checks.every(({ status }) => status !== "failed"), checks };
  }),

  handle(API.getSiteCache, ({ context, caller, params }) =>
    context.buckets.use(params.bucket, async (bucket) => {
      authorise(caller, { permission: "manage", bucket });
      return { bucket: bucket.name, staleSeconds: (await context.buckets.settings(bucket)).siteStaleSeconds ?? 0 };
    }),
  ),

  handle(API.setSiteCache, ({ context, caller, params, body }) =>
    context.buckets.use(params.bucket, async (bucket) => {
      authorise(caller, { permission: "manage", bucket });
      const { staleSeconds } = body();
      await context.buckets.configure(bucket, { siteStaleSeconds: staleSeconds || undefined });
      return { bucket: bucket.name, staleSeconds };
    }),
  ),
];
