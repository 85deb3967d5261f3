// The HTTP that workerd's R2 binding speaks to the service behind it (src/workerd/api/r2-rpc.c++ in workerd).
// A read comes as a GET with JSON in a header. A write comes as a PUT whose body is JSON and then the object's bytes.
// A reply's body is JSON and then the object's bytes.
import type { IncomingMessage, ServerResponse } from "node:http";
import * as v from "valibot";
import type { Stored } from "./object-file.ts";
import { R2Error } from "./r2-error.ts";

const JSON_SIZE = "cf-r2-metadata-size";

/** 64-bit numbers come as strings. */
const count = v.optional(v.pipe(v.union([v.string(), v.number()]), v.transform(Number), v.integer()));
const text = v.optional(v.string());
const call = <Method extends string, Fields extends v.ObjectEntries>(method: Method, fields: Fields) =>
  v.strictObject({ version: v.literal(1), method: v.literal(method), ...fields });

// Strict, so that an option which the store lacks is refused rather than ignored.
const callSchema = v.variant("method", [
  call("head", { object: v.string() }),
  call("get", { object: v.string(), range: v.optional(v.strictObject({ offset: count, length: count })) }),
  call("put", { object: v.string(), md5: text, httpFields: v.optional(v.strictObject({ contentType: text })) }),
  call("delete", { object: text, objects: v.optional(v.array(v.string())) }),
  call("list", {
    prefix: text,
    cursor: text,
    startAfter: text,
    limit: count,
    include: v.optional(v.strictTuple([])),
    newRuntime: v.optional(v.boolean()),
  }),
]);

export type Call<Method = string> = v.InferOutput<typeof callSchema> & { method: Method };

export interface Received {
  call: Call;
  body: AsyncIterable<Uint8Array>;
  size: number;
}

export async function receive(request: IncomingMessage): Promise<Received> {
  const jsonSize = Number(request.headers[JSON_SIZE] ?? 0);
  const chunks: AsyncIterableIterator<Buffer> = request.iterator({ destroyOnReturn: false });
  let start: Buffer = Buffer.alloc(0);
  while (start.length < jsonSize) {
    const { value, done } = await chunks.next();
    if (done) break;
    start = start.length > 0 ? Buffer.concat([start, value]) : value;
  }
  // Node reads a header as Latin-1, and the runtime writes it as UTF-8.
  const json =
    jsonSize > 0 ? start.subarray(0, jsonSize) : Buffer.from(`${request.headers["cf-r2-request"]}`, "latin1");
  const parsed = v.safeParse(callSchema, JSON.parse(json.toString()));
  if (!parsed.success) {
    const [issue] = parsed.issues;
    const what = issue.path?.[0]?.key === "method" ? issue.received : `the option "${v.getDotPath(issue)}"`;
    throw new R2Error("unsupported", `The local server's store does not implement ${what}.`);
  }
  async function* body(): AsyncGenerator<Uint8Array> {
    yield start.subarray(jsonSize);
    yield* chunks;
  }
  return { call: parsed.output, body: body(), size: Number(request.headers["content-length"] ?? 0) - jsonSize };
}

export function describe(key: string, { size, md5, uploaded, contentType }: Stored): object {
  return { name: key, version: md5, size, etag: md5, uploaded, httpFields: { contentType }, checksums: { 0: md5 } };
}

/** Sends the start of a reply. The caller sends `bodySize` more bytes, and ends it. */
export function beginReply(response: ServerResponse, result: object, bodySize = 0): ServerResponse {
  const json = Buffer.from(JSON.stringify(result));
  response.writeHead(200, { [JSON_SIZE]: json.length, "content-length": json.length + bodySize }).write(json);
  return response;
}

export function sendError(response: ServerResponse, { status, v4code, message }: R2Error): void {
  const json = JSON.stringify({ version: 1, v4code, message });
  response.writeHead(status, { "cf-r2-error": Buffer.from(json).toString("latin1"), "content-length": 0 }).end();
}
