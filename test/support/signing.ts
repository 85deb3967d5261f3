import { createHash, createHmac } from "node:crypto";
import type { Keys } from "./clients.ts";
import { type RawRequest, rawRequest } from "./raw-request.ts";

// SigV4, written from AWS's description, sharing no code with the server, for requests that no SDK would send.

export const sha256 = (data: string | Uint8Array) => createHash("sha256").update(data).digest("hex");
const hmac = (key: string | Buffer, text: string) => createHmac("sha256", key).update(text).digest();
const encode = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

export interface SignedRequest extends Omit<RawRequest, "headers"> {
  headers?: Record<string, string>;
  /** Added after signing. An undefined value removes a header that was signed. */
  unsigned?: Record<string, string | string[] | undefined>;
  at?: number;
}

export function sign(
  keys: Keys,
  { method = "GET", path = "/", host, headers, body = "", at = Date.now(), unsigned }: SignedRequest,
) {
  const timestamp = new Date(at).toISOString().replace(/[-:]|\.\d+/g, "");
  const scope = `${timestamp.slice(0, 8)}/${keys.region ?? "us-east-1"}/s3/aws4_request`;
  const key = scope.split("/").reduce(hmac, `AWS4${keys.secretAccessKey}`);
  const all = {
    host: host ?? new URL(keys.endpoint).host,
    "x-amz-date": timestamp,
    "x-amz-content-sha256": sha256(body),
    ...headers,
  };
  const names = Object.keys(all).sort();
  const [pathname, search = ""] = path.split("?");
  const query = [...new URLSearchParams(search)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map((pair) => pair.map(encode).join("="));
  const canonical = [
    method,
    pathname,
    query.join("&"),
    ...names.map((name) => `${name}:${all[name]}`),
    "",
    names.join(";"),
    all["x-amz-content-sha256"],
  ];
  const signText = (algorithm: string, ...lines: string[]) =>
    hmac(key, [algorithm, timestamp, scope, ...lines].join("\n")).toString("hex");
  const signature = signText("AWS4-HMAC-SHA256", sha256(canonical.join("\n")));
  const authorization = `AWS4-HMAC-SHA256 Credential=${keys.accessKeyId}/${scope}, SignedHeaders=${names.join(";")}, Signature=${signature}`;
  const sent = Object.entries({ ...all, authorization, ...unsigned }).filter(([, value]) => value !== undefined);
  return { method, path, headers: Object.fromEntries(sent), signature, signText };
}

/** Signs and sends. `code` is that of S3's error, if the reply is one. */
export async function signedRequest(keys: Keys, request: SignedRequest) {
  return withCode(await rawRequest(keys.endpoint, { ...sign(keys, request), body: request.body }));
}

export function withCode<Reply extends { text: string }>(reply: Reply) {
  return { ...reply, code: /<Code>(\w+)<\/Code>/.exec(reply.text)?.[1] };
}

/** An `aws-chunked` body. With `signed`, the result of `sign`, each chunk and the trailer have a signature. */
export function awsChunked(
  chunks: Uint8Array[],
  trailer?: string,
  signed?: Pick<ReturnType<typeof sign>, "signature" | "signText">,
) {
  let previous = signed?.signature;
  const next = (kind: string, ...hashes: string[]) => {
    previous = signed?.signText(`AWS4-HMAC-SHA256-${kind}`, previous, ...hashes);
    return previous;
  };
  const parts = [...chunks, new Uint8Array(0)].flatMap((chunk) => {
    const extension = signed ? `;chunk-signature=${next("PAYLOAD", sha256(""), sha256(chunk))}` : "";
    return [`${chunk.length.toString(16)}${extension}\r\n`, chunk, chunk.length > 0 ? "\r\n" : ""];
  });
  if (trailer) parts.push(`${trailer}\r\n`);
  if (trailer && signed) parts.push(`x-amz-trailer-signature:${next("TRAILER", sha256(`${trailer.trim()}\n`))}\r\n`);
  return Buffer.concat([...parts, "\r\n"].map((part) => Buffer.from(part)));
}
