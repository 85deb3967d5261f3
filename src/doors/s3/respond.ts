import { Buffer } from "node:buffer";
import type { ServiceError } from "../../base/errors.ts";
import { type ReplyHeaders, verbatim } from "../../base/http/body.ts";
import { type Content, markup } from "../../base/http/markup.ts";
import { element, elements } from "./xml/write.ts";

const MAX_QUOTED_LENGTH = 4096;

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

export function ok(headers: ReplyHeaders = {}): Response {
  return verbatim(null, 200, headers);
}

export function noContent(headers: ReplyHeaders = {}): Response {
  return verbatim(null, 204, headers);
}

/** An XML document with no namespace, as an error and the reply to a form are. */
export function plainXmlReply(document: Content, status: number, headers: ReplyHeaders): Response {
  const bytes = Buffer.from(XML_DECLARATION + markup`${document}`);
  return verbatim(bytes, status, {
    ...headers,
    "content-type": "application/xml",
    "content-length": String(bytes.length),
  });
}

/** An XML document in S3's namespace. */
export function xmlReply(root: string, content: Content, headers: ReplyHeaders = {}): Response {
  return plainXmlReply(
    markup`<${root} xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${content}</${root}>`,
    200,
    headers,
  );
}

/** An error may quote its input, which may have megabytes. */
function shortened(text: string): string {
  return text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH).toWellFormed()}…` : text;
}

export function errorReply(error: ServiceError, method: string, requestId: string): Response {
  const { code, message, details, status, headers } = error;
  // A reply to HEAD has no body to give the cause in.
  if (method === "HEAD") return new Response(null, { status, headers: { ...headers, "x-amz-error-code": code } });
  const texts = Object.entries({ Message: message, ...details }).map(([name, text]) => [name, shortened(text)]);
  const fields = { Code: code, ...Object.fromEntries(texts), RequestId: requestId, HostId: requestId };
  return plainXmlReply(element("Error", elements(fields)), status, headers);
}
