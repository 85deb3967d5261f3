import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply } from "../../protocol/api/route.ts";
import { siteHost } from "../access/site-records.ts";
import type { Connection } from "../connection.ts";
import type { CallOptions } from "../http/transport.ts";

export type SiteCheck = ParsedReply<typeof API.checkSite>;
export type SiteFinding = SiteCheck["checks"][number];

export async function checkSite(
  connection: Connection,
  host: string,
  { signal }: CallOptions = {},
): Promise<SiteCheck> {
  return connection.call(API.checkSite, { params: { host: siteHost(host) }, signal });
}
