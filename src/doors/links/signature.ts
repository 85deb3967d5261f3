import { ServiceError } from "../../base/errors.ts";
import {
  checkSkew,
  EMPTY_SHA256,
  parseAuthorization,
  parseTimestamp,
  SIGV4,
  verifySigV4,
} from "../../base/http/sigv4.ts";
import type { RequestContext } from "../request-context.ts";
import { notPublic } from "../web/access.ts";

const SERVICE = "linksharing";

/** SigV4 in the Authorization header, over an empty body and the path as sent. The header's own key ID is ignored. */
export function checkSignature({ request, url }: RequestContext, secret: string): void {
  const header = request.headers.get("authorization");
  if (!header?.startsWith(`${SIGV4} `)) throw notPublic();
  const claim = parseAuthorization(header);
  if (claim.credential.service !== SERVICE) {
    throw new ServiceError("AuthorizationHeaderMalformed", `A link must be signed for the service "${SERVICE}".`);
  }
  const timestamp = request.headers.get("x-amz-date") ?? request.headers.get("date") ?? "";
  checkSkew(parseTimestamp(timestamp));
  const signed = { request, paths: [url.path], query: new URLSearchParams(url.search), payloadHash: EMPTY_SHA256 };
  verifySigV4({ ...claim, timestamp }, signed, secret);
}
