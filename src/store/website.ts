export type WebsiteProtocol = "http" | "https";

/** One of S3's routing rules. A part of the redirect that is absent is taken from the request. */
export interface RoutingRule {
  prefix?: string;
  /** The rule applies only to a request that would otherwise fail with this status. */
  errorStatus?: number;
  protocol?: WebsiteProtocol;
  host?: string;
  replacePrefix?: string;
  replaceKey?: string;
  status?: number;
}

/** S3's website configuration. Each site on the bucket follows it, with keys counted from the site's root. */
export interface Website {
  redirectAll?: { host: string; protocol?: WebsiteProtocol };
  index?: string;
  errorPage?: string;
  rules?: RoutingRule[];
}
