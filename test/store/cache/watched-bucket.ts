import { env } from "cloudflare:workers";
import { parseConfig } from "../../../src/base/config.ts";
import { chunksOf } from "../../../src/base/http/body.ts";
import { VerifiedUpload } from "../../../src/base/integrity/verified-upload.ts";
import { randomId } from "../../../src/base/random-id.ts";
import { withEvents } from "../../../src/services/events/origin/with-events.ts";
import { Buckets } from "../../../src/store/buckets.ts";
import { withCache } from "../../../src/store/cache/with-cache.ts";
import { NativeStore } from "../../../src/store/native/native-store.ts";

const actor = () => ({ requestId: "test", principalId: "test" });
export const attributes = { headers: {}, metadata: {} };

export function uploadOf(body) {
  const bytes = typeof body === "string" ? new TextEncoder().encode(body) : body;
  return new VerifiedUpload(chunksOf(bytes), { size: bytes.length });
}

export async function bytesOf(body) {
  return new Uint8Array(await new Response(await body).arrayBuffer());
}

/** A native bucket behind the cache, with a tap between them. With `mount`, the cache takes it for an origin. */
export async function watchedBucket({ vars = {}, mount = undefined } = {}) {
  const config = parseConfig({ ...env, CONTENT_TTL_SECONDS: 3600, MIN_PART_BYTES: 1, ...vars });
  const deferred = [];
  const platform = () => ({ env, config, defer: (work) => void deferred.push(work) });
  const name = `cache-${randomId(8)}`;
  const { bucket } = await new Buckets(platform(), actor, withEvents).create(
    { name, projectId: randomId(16), kind: "native" },
    {},
  );
  const native = new NativeStore(platform(), bucket, actor);
  const tap = {
    opens: 0,
    lists: 0,
    /** Each range that was read, as [offset, length]. */
    reads: [],
    /** Runs when the store has answered, and before the cache hears of it. */
    afterAnswer: async () => {},
    alterBody: (body) => body,
  };
  function watched(object) {
    const read = async (range = { offset: 0, length: object.info.size }) => {
      tap.reads.push([range.offset, range.length]);
      return tap.alterBody(await object.read(range));
    };
    return { ...object, read };
  }
  const tapped = Object.assign(Object.create(native), {
    async open(ref, readOptions) {
      tap.opens++;
      return watched(await native.open(ref, readOptions).finally(() => tap.afterAnswer()));
    },
    at: (info, location) => watched(native.at(info, location)),
    list(query) {
      tap.lists++;
      return native.list(query).finally(() => tap.afterAnswer());
    },
  });
  /** What one request is given. */
  const request = () => withCache(platform(), bucket, { mount }, tapped);
  const settle = async () => {
    while (deferred.length > 0) await Promise.all(deferred.splice(0));
  };
  return {
    tap,
    request,
    settle,
    put: (key, body, more = {}) => request().store.put({ key, attributes: { ...attributes, ...more } }, uploadOf(body)),
    /** A write that this isolate does not hear of. */
    putElsewhere: (key, body) => native.put({ key, attributes }, uploadOf(body)),
    async get(key, range = undefined) {
      const { cached } = request();
      const readOptions = { bytes: range ? { first: range.offset, last: range.offset + range.length - 1 } : "all" };
      const object = await cached.find(key, readOptions);
      const body = await object?.read(range);
      const status = cached.status();
      const bytes = object && (await bytesOf(body));
      return { bytes, text: bytes && bytes.length < 1000 ? new TextDecoder().decode(bytes) : undefined, status };
    },
  };
}
