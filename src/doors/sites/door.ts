import { ServiceError } from "../../base/errors.ts";
import { hasDotSegment, percentDecode } from "../../base/http/url.ts";
import { SiteContent } from "../hosting/content.ts";
import { Sites } from "../hosting/sites.ts";
import type { RequestContext } from "../request-context.ts";
import { traceBucketIfOurs, withSharedBucket } from "../web/access.ts";
import { failure } from "../web/failure.ts";
import { readingDoor } from "../web/reading.ts";
import { toHttps } from "../web/redirect.ts";
import { checkKey } from "../web/shared-bucket.ts";
import { answerSite } from "./answer.ts";
import { notConfigured, wordingOf } from "./setup-errors.ts";

async function answer(context: RequestContext): Promise<Response> {
  const { request, url, config, trace } = context;
  const sites = new Sites(context.platform, context.limits);
  const reading = await sites.find(url.hostname);
  if ("missing" in reading) throw notConfigured(url.hostname, reading.missing);
  const { access, root, tls } = reading.site;
  if (tls && !url.secure && config.REDIRECT_HTTPS) return toHttps(url);

  trace.operation = request.method === "HEAD" ? "HeadObject" : "GetObject";
  traceBucketIfOurs(context, root.bucket);
  const path = percentDecode(url.path);
  const key = root.folder + path.slice(1);
  checkKey(key);
  trace.key = key || undefined;
  return withSharedBucket(context, { access, bucketName: root.bucket }, (shared) => {
    if (hasDotSegment(path)) throw new ServiceError("InvalidURI", 'A path cannot have a "." or ".." segment.');
    sites.share(url.hostname, shared.principal.projectId);
    return answerSite(new SiteContent(shared, root), path);
  });
}

/** Static sites: any host that is not one of the deployment's own. */
export function siteDoor(context: RequestContext): Promise<Response> {
  return readingDoor(context, () =>
    context.reading(() => answer(context)).catch((error) => failure(context, error, wordingOf(error, context))),
  );
}
