import * as v from "valibot";
import { errorReply } from "../../protocol/api/fields.ts";
import { SelvedgeError, type SelvedgeErrorOptions } from "../errors.ts";
import { XmlNode } from "./xml.ts";

const MAX_MESSAGE_LENGTH = 500;
const jsonFailure = v.pipe(v.string(), v.parseJson(), errorReply);

/** For replies that name no code: those to HEAD, the auth service's and a proxy's. */
const CODE_OF_STATUS = new Map([
  [304, "NotModified"],
  [400, "BadRequest"],
  [401, "Unauthorized"],
  [403, "AccessDenied"],
  [404, "NotFound"],
  [405, "MethodNotAllowed"],
  [412, "PreconditionFailed"],
  [413, "PayloadTooLarge"],
  [416, "InvalidRange"],
  [429, "SlowDown"],
  [501, "NotImplemented"],
  [503, "ServiceUnavailable"],
]);

/** The failure in S3's error XML, if that is what `node` is. */
export function xmlFailure(node: XmlNode | undefined, options: SelvedgeErrorOptions): SelvedgeError | undefined {
  const code = node?.name === "Error" ? node.text("Code") : undefined;
  // S3's own message does not name the bucket, and a copy involves two.
  const bucket = code === "NoSuchBucket" && node?.text("BucketName");
  const message = bucket ? `The bucket "${bucket}" does not exist.` : node?.text("Message");
  return code ? new SelvedgeError(code, message || code, options) : undefined;
}

/** The error for a failed reply, whether its body is JSON, S3's XML, plain text or a proxy's page. */
export function failureOf({ status, headers }: Response, body: string): SelvedgeError {
  const retryAfter = headers.get("retry-after") ?? "";
  const options = {
    status,
    requestId: headers.get("x-amz-request-id") ?? headers.get("x-request-id") ?? undefined,
    retryAfterSeconds: /^\d+$/.test(retryAfter) ? Number(retryAfter) : undefined,
  };
  const json = v.safeParse(jsonFailure, body);
  if (json.success) return new SelvedgeError(json.output.error.code, json.output.error.message, options);

  const plain = headers.get("content-type")?.startsWith("text/plain") ? body.trim().slice(0, MAX_MESSAGE_LENGTH) : "";
  const redirect = headers.has("location") ? " That is a redirect: use the address it leads to as the endpoint." : "";
  const message = plain || `The server answered with status ${status}.${redirect}`;
  return (
    xmlFailure(XmlNode.parse(body), options) ??
    new SelvedgeError(CODE_OF_STATUS.get(status) ?? `Http${status}`, message, options)
  );
}

/** What `fetch` or a body threw, as an error that names the host and the system's reason. */
export function networkFailure(host: string, error: unknown): SelvedgeError {
  if (error instanceof SelvedgeError) return error;
  const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const code = cause instanceof Error && "code" in cause ? String(cause.code) : "no reason given";
  const reason = (cause instanceof Error && cause.message) || code;
  return new SelvedgeError("NetworkError", `The connection to ${host} failed (${reason}).`, { cause: error });
}
