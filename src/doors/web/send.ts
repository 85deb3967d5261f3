import { Buffer } from "node:buffer";
import { type Body, chunksOf, verbatim } from "../../base/http/body.ts";
import { streamOf } from "../../base/http/chunk-stream.ts";
import {
  httpDate,
  judgeRead,
  preconditionFailed,
  rangeApplies,
  type Validators,
} from "../../base/http/conditionals.ts";
import { type ByteRange, contentRange, parseRanges, resolveRange, unsatisfiableRange } from "../../base/http/range.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import { randomId } from "../../base/random-id.ts";
import type { ReadOptions } from "../../store/store.ts";
import type { HeaderMap } from "./content.ts";

/** A stored object, or anything else with a length, validators and bytes. */
export interface Sendable {
  info: Validators & { size: number };
  read(range?: ByteRange): Promise<Body>;
  release?(): void;
}

const NOT_IN_304 = ["content-type", "content-encoding", "content-disposition"];

/** What `send` will read for this request, so that the store can fetch it while it finds the object. */
export function readOptionsFor({ method, headers }: Request): ReadOptions {
  if (method !== "GET" || headers.has("if-none-match") || headers.has("if-modified-since")) return {};
  const range = headers.get("range");
  return { bytes: range === null ? "all" : parseRanges(range)?.[0] };
}

/** No ranges means the whole. */
function rangesFor({ headers }: Request, { info }: Sendable, reply: HeaderMap): ByteRange[] {
  const header = headers.get("range");
  if (!header || info.size === 0 || reply["accept-ranges"] === "none" || !rangeApplies(headers, info)) return [];
  const ranges = parseRanges(header)?.flatMap((spec) => resolveRange(spec, info.size) ?? []);
  if (!ranges?.length) throw unsatisfiableRange(info.size);
  // Overlaps would multiply the work, and a Content-Encoding would seem to apply to the multipart envelope.
  const wasteful = ranges.reduce((sum, { length }) => sum + length, 0) > info.size;
  return ranges.length > 1 && (wasteful || (reply["content-encoding"] ?? "identity") !== "identity") ? [] : ranges;
}

/** RFC 9110 14.6. */
function byteRanges(source: Sendable, ranges: ByteRange[], type = "application/octet-stream") {
  const boundary = randomId(16);
  const parts = ranges.map((range, index) => {
    const fields = `Content-Type: ${type}\r\nContent-Range: ${contentRange(range, source.info.size)}`;
    return { range, head: Buffer.from(`${index > 0 ? "\r\n" : ""}--${boundary}\r\n${fields}\r\n\r\n`) };
  });
  const tail = Buffer.from(`\r\n--${boundary}--\r\n`);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (const { range, head } of parts) {
      yield head;
      yield* chunksOf(await source.read(range), range.length);
    }
    yield tail;
  }
  const length = parts.reduce((sum, { range, head }) => sum + head.length + range.length, tail.length);
  return { type: `multipart/byteranges; boundary=${boundary}`, length, chunks };
}

async function reply(
  request: Request,
  status: number,
  headers: HeaderMap,
  length: number,
  read: () => Body | Promise<Body>,
): Promise<Response> {
  // The runtime needs this only for HEAD. The access log needs it too, since it cannot ask a stream for its length.
  headers["content-length"] = String(length);
  return verbatim(request.method === "HEAD" ? null : await read(), status, headers);
}

/**
 * Answers a GET or HEAD with `source`, as stored, honouring conditionals and ranges. It adds the validators to
 * `headers`. With a status other than 200, as for a site's 404 page, the whole body goes out unconditionally.
 */
export async function send(request: Request, source: Sendable, headers: HeaderMap, status = 200): Promise<Response> {
  const { info } = source;
  try {
    if (status !== 200) return await reply(request, status, headers, info.size, () => source.read());
    headers.etag = quoteEtag(info.etag);
    headers["last-modified"] = httpDate(info.modified);
    headers["accept-ranges"] ??= "bytes";
    const verdict = judgeRead(request.headers, info);
    if (verdict === "not-modified") {
      source.release?.();
      for (const name of NOT_IN_304) delete headers[name];
      return verbatim(null, 304, headers);
    }
    if (verdict) throw preconditionFailed(verdict);

    const ranges = rangesFor(request, source, headers);
    if (ranges.length > 1) {
      const { type, length, chunks } = byteRanges(source, ranges, headers["content-type"]);
      headers["content-type"] = type;
      return await reply(request, 206, headers, length, () => streamOf(chunks(), length));
    }
    const [range] = ranges;
    if (range) headers["content-range"] = contentRange(range, info.size);
    return await reply(request, range ? 206 : 200, headers, range?.length ?? info.size, () => source.read(range));
  } catch (error) {
    source.release?.();
    throw error;
  }
}
