import type { Reader } from "../store.ts";
import { listObjects } from "./listings.ts";
import type { Origin } from "./origin.ts";
import { openObject } from "./origin-object.ts";

/** An origin's objects as it alone tells of them, for a bucket that has no Catalog or no longer an open one. */
export function originReader(origin: Origin, bucketId: string): Reader {
  return {
    open: (ref, readOptions = {}) => openObject(origin, bucketId, ref, readOptions),
    list: (query) => listObjects(origin, query),
  };
}
