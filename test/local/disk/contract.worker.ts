// Makes one R2 call for each request, and describes what came of it.
export { Catalog, Collector, Ledger, Registry, UploadTracker } from "../relay.worker.ts";

import relay from "../relay.worker.ts";

const described = ({ key, size, etag, uploaded, checksums, httpMetadata, range }) => ({
  key,
  size,
  etag,
  uploaded: uploaded.getTime(),
  md5: checksums.toJSON().md5,
  contentType: httpMetadata?.contentType,
  range,
});

/** Declares more bytes than it brings, and then fails. */
function brokenOff(bytes) {
  const { readable, writable } = new FixedLengthStream(bytes.length + 1);
  const writer = writable.getWriter();
  writer.write(bytes).then(() => writer.abort(new Error("broken off")));
  return readable;
}

const BODIES = {
  bytes: (request) => request.bytes(),
  text: (request) => request.text(),
  stream: (request) => request.body,
  broken: async (request) => brokenOff(await request.bytes()),
};

async function call(request, bucket, { method, key, options, as = "bytes" }) {
  if (method === "put") return described(await bucket.put(key, await BODIES[as](request), options));
  if (method === "list") {
    const { objects, truncated, cursor } = await bucket.list(options);
    return { objects: objects.map(described), truncated, cursor };
  }
  const result = await bucket[method](key, options);
  if (!result) return null;
  return { ...described(result), body: result.body && Buffer.from(await result.bytes()).toString("base64") };
}

export default {
  ...relay,
  async fetch(request, env) {
    const asked = request.headers.get("r2-call");
    if (!asked) return relay.fetch(request, env);
    const { binding = "PIECES", ...rest } = JSON.parse(decodeURIComponent(asked));
    return Response.json(await call(request, env[binding], rest).catch((error) => ({ error: error.message })));
  },
};
