import { ServiceError } from "../../base/errors.ts";
import { forbidTransforms } from "../../base/http/transforms.ts";
import { noSuchKey } from "../../store/objects.ts";
import type { Exchange } from "../request-context.ts";
import { withSharedBucket } from "../web/access.ts";
import { parseFlags } from "../web/flags.ts";
import { presentFolder } from "../web/folder.ts";
import type { Venue } from "../web/page-context.ts";
import { presentListed, presentObject, wishOf } from "../web/present.ts";
import { addSlash } from "../web/redirect.ts";
import { resolveKey } from "../web/resolve.ts";
import { checkKey, type SharedBucket } from "../web/shared-bucket.ts";
import { downloadFolder } from "./archive/download.ts";
import type { Link } from "./route.ts";
import { makeSafe } from "./safety.ts";
import { checkSignature } from "./signature.ts";

async function answerKey(shared: SharedBucket, { access, key, wrap }: Link): Promise<Response> {
  const { request, url, config } = shared.exchange;
  if (key === undefined) return addSlash(url);
  const flags = parseFlags(url.search, wrap);
  const venue: Venue = {
    kind: "link",
    name: shared.name,
    root: "",
    finish(headers, name) {
      makeSafe(config, headers, name);
      forbidTransforms(request, headers);
    },
  };
  checkKey(key);
  if (key === "" || key.endsWith("/")) {
    if (flags.downloadKind && flags.mode !== "preview") return downloadFolder(shared, access, key, flags.downloadKind);
    if (flags.list || flags.json || flags.cursor) return presentFolder(shared, key, flags, venue);
  }
  const found = await resolveKey(shared, key, wishOf(request, flags));
  switch (found.kind) {
    case "object":
      if (!flags.map) return presentObject(shared, found.object, flags, venue);
      found.object.release?.();
      throw new ServiceError("NotImplemented", "Files here are not spread over storage nodes, so there is no map.");
    case "listed":
      return presentListed(shared, found.summary, flags, venue);
    case "folder":
      return presentFolder(shared, found.prefix, flags, venue);
    case "add-slash":
      return addSlash(url);
    case "missing":
      throw noSuchKey(key);
  }
}

export function answerLink(exchange: Exchange, link: Link): Promise<Response> {
  const { request, trace } = exchange;
  const { access, bucketName, key } = link;
  trace.operation = request.method === "HEAD" ? "HeadObject" : "GetObject";
  trace.key = key || undefined;
  return withSharedBucket(exchange, { access, bucketName, checkSignature }, (shared) => answerKey(shared, link));
}
