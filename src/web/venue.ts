import type { HeaderMap } from "./content.ts";

/** Where a bucket is being shown: on a link host, or on a site's own domain. */
export interface Venue {
  /** The first breadcrumb. */
  name: string;
  /** The prefix that the first breadcrumb stands for: empty, or ending in a slash. */
  root: string;
  /** A link host has archives, lists any folder on request, and reads any object as a zip if asked. */
  kind: "link" | "site";
  /** The last word on a file's headers, which it may change in place. */
  finish?(headers: HeaderMap, name: string): void;
}
