import { ServiceError } from "../../base/errors.ts";
import { destinationOf } from "../choose-door.ts";
import { checkSite } from "../hosting/check.ts";
import { isSiteHost } from "../hosting/site.ts";
import { callerOf, type Route } from "./route.ts";

/** A site's records are public and so is its key, so any project's grant may check any host. */
export const siteRoutes: Route[] = [
  {
    method: "GET",
    path: "/v1/sites/:host/check",
    async run({ context, param }) {
      await callerOf(context);
      const host = param("host").toLowerCase().replace(/\.$/, "");
      if (!isSiteHost(host)) throw new ServiceError("InvalidArgument", "Give a host's name, such as www.example.com.");
      const home = { ...context.url, hostname: host, path: "/" };
      if (destinationOf("GET", new Headers(), home, context.config).door !== "site") {
        throw new ServiceError("InvalidArgument", `${host} serves S3 or links here, so it cannot be a site.`);
      }
      const checks = await checkSite(context, host);
      return { host, ok: checks.every(({ status }) => status !== "failed"), checks };
    },
  },
];
