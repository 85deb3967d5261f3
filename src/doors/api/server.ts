import { API } from "../../protocol/api/contract.ts";
import { publicOrigins } from "../choose-door.ts";
import { type Handler, handle } from "./handler.ts";

export const serverHandlers: Handler[] = [
  handle(API.getInfo, async ({ context: { url, config } }) => {
    const { s3, links } = publicOrigins(url, config);
    return {
      endpoint: s3,
      region: config.REGION,
      linkUrl: links,
      siteTarget: config.SITE_TARGET ?? config.LINK_HOSTS[0],
    };
  }),
];
