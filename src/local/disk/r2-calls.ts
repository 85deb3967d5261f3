import type { ServerResponse } from "node:http";
import type { DiskBucket } from "./disk-bucket.ts";
import type { FreeSpace } from "./free-space.ts";
import { R2Error } from "./r2-error.ts";
import { beginReply, type Call, describe, type Received } from "./r2-protocol.ts";

const MAX_LISTED = 1000;

function noSuchKey(): R2Error {
  return new R2Error("noSuchKey", "The specified key does not exist.");
}

/** Resolves when the socket has taken the bytes, so that their buffer can be used again. */
function send(response: ServerResponse, chunk: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    const gone = (): void => reject(new Error("workerd stopped reading."));
    response.once("close", gone).write(chunk, (error) => {
      response.off("close", gone);
      if (error) reject(error);
      else resolve();
    });
  });
}

async function get(bucket: DiskBucket, { object, range }: Call<"get">, response: ServerResponse): Promise<void> {
  using file = await bucket.open(object, range?.offset ? 0 : (range?.length ?? Number.POSITIVE_INFINITY));
  if (!file) throw noSuchKey();
  const { size } = file.stored;
  const offset = range?.offset ?? 0;
  const length = Math.min(range?.length ?? size, size - offset);
  if (range && length <= 0) throw new R2Error("invalidRange", "The requested range is not satisfiable");
  beginReply(response, { ...describe(object, file.stored), range: { offset, length } }, length);
  for await (const chunk of file.read(offset, length)) await send(response, chunk);
  response.end();
}

async function put(bucket: DiskBucket, call: Call<"put">, body: AsyncIterable<Uint8Array>): Promise<object> {
  const stored = await bucket.put(call.object, body, (md5) => {
    if (call.md5 !== undefined && Buffer.from(call.md5, "base64").toString("hex") !== md5) {
      throw new R2Error("badDigest", "The MD5 checksum you specified did not match what we received.");
    }
    return { md5, uploaded: Date.now(), contentType: call.httpFields?.contentType };
  });
  return describe(call.object, stored);
}

async function list(bucket: DiskBucket, { prefix = "", cursor, startAfter, limit }: Call<"list">): Promise<object> {
  const most = Math.min(limit || MAX_LISTED, MAX_LISTED);
  // A cursor is the last key in Base64, as in the simulator, so one that was kept before the move still works.
  const after = cursor === undefined ? startAfter : Buffer.from(cursor, "base64").toString();
  const found = await bucket.list(prefix, after, most + 1);
  const last = found.length > most ? found[most - 1] : undefined;
  return {
    objects: found.slice(0, most).map((each) => describe(each.key, each)),
    truncated: last !== undefined,
    cursor: last && Buffer.from(last.key).toString("base64"),
    delimitedPrefixes: [],
  };
}

/** Does what one call of the R2 binding asks, and replies. */
export async function answerCall(
  bucket: DiskBucket,
  space: FreeSpace,
  { call, body, size }: Received,
  response: ServerResponse,
): Promise<void> {
  const reply = (result: object): void => void beginReply(response, result).end();
  switch (call.method) {
    case "get":
      return get(bucket, call, response);
    case "head": {
      const stored = await bucket.head(call.object);
      if (!stored) throw noSuchKey();
      return reply(describe(call.object, stored));
    }
    case "put": {
      using _room = space.claim(size);
      return reply(await put(bucket, call, body));
    }
    case "delete":
      await bucket.delete(call.objects ?? (call.object === undefined ? [] : [call.object]));
      return reply({});
    case "list":
      return reply(await list(bucket, call));
  }
}
