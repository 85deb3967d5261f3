import { type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from "node:http";
import { buffer } from "node:stream/consumers";

export interface RawRequest {
  method?: string;
  /** Sent exactly as given, with its query. */
  path?: string;
  host?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Uint8Array;
}

export interface RawResponse {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  text: string;
}

/** One request with no URL normalising, no redirects, no decompression, and any Host. A cut-off reply rejects. */
export function rawRequest(endpoint: string, { method = "GET", path = "/", host, headers, body }: RawRequest = {}) {
  const { hostname, port } = new URL(endpoint);
  return new Promise<RawResponse>((resolve, reject) => {
    const options = { hostname, port, method, path, agent: false, headers: { ...(host && { host }), ...headers } };
    const sent = request(options, (reply) => {
      buffer(reply).then(
        (body) => resolve({ status: reply.statusCode ?? 0, headers: reply.headers, body, text: body.toString() }),
        reject,
      );
    });
    const isFramed = sent.hasHeader("content-length") || sent.hasHeader("transfer-encoding");
    if (body !== undefined && !isFramed && !sent.headersSent) sent.setHeader("content-length", Buffer.byteLength(body));
    sent.on("error", reject).end(body);
  });
}
