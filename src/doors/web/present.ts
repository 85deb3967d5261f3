import type { ObjectSummary } from "../../store/objects.ts";
import type { StoredObject, Wish } from "../../store/store.ts";
import { baseName, contentHeaders, contentType } from "./content.ts";
import type { Flags } from "./flags.ts";
import { fileHeaders, type Venue } from "./page-context.ts";
import { previewPage } from "./pages/preview.ts";
import { trailTo } from "./pages/trail.ts";
import { glimpseOf, shownAs } from "./preview.ts";
import { send, wishFor } from "./send.ts";
import type { SharedBucket } from "./shared-bucket.ts";
import { browseZip } from "./zip/browse.ts";

/** What `presentObject` will read, for `find` or `resolveKey`. */
export function wishOf(request: Request, { mode, path }: Flags): Wish {
  return mode === "preview" || path ? {} : wishFor(request);
}

function note({ exchange: { trace } }: SharedBucket, { key, size }: ObjectSummary, operation: string): void {
  trace.operation = operation;
  trace.key = key;
  trace.objectSize = size;
}

/** Answers with an object as the query asks: its bytes, a download or a preview. */
export async function presentObject(
  shared: SharedBucket,
  object: StoredObject,
  flags: Flags,
  venue: Venue,
): Promise<Response> {
  const { request } = shared.exchange;
  const { info } = object;
  // A site's own pages may use `path` in their queries, so there it counts only for a zip.
  if (flags.path && (venue.kind === "link" || shownAs(contentType(info, request)) === "zip")) {
    note(shared, info, "BrowseZip");
    return browseZip(shared, object, flags, venue);
  }
  if (flags.mode === "preview") {
    note(shared, info, "PreviewObject");
    const glimpse = await glimpseOf(object, contentHeaders(info, request));
    return previewPage(shared, { ...info, name: baseName(info.key), trail: trailTo(shared, venue, info.key), glimpse });
  }
  note(shared, info, request.method === "HEAD" ? "HeadObject" : "GetObject");
  const response = await send(request, object, fileHeaders(request, info, flags, venue));
  response.headers.set("cache-status", shared.cacheStatus());
  return response;
}

/** The preview of an object that may be listed and not read. Anything else that is asked of it is refused. */
export function presentListed(shared: SharedBucket, summary: ObjectSummary, flags: Flags, venue: Venue): Response {
  const { key } = summary;
  if (flags.mode !== "preview" || flags.path) shared.require("read", { key });
  note(shared, summary, "PreviewObject");
  const trail = trailTo(shared, venue, key);
  return previewPage(shared, { ...summary, name: baseName(key), trail, glimpse: { kind: "withheld" } });
}
