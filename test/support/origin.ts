import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, request, type ServerResponse } from "node:http";
import { CreateBucketCommand } from "@aws-sdk/client-s3";
import { type Keys, s3Client } from "./clients.ts";
import { leftovers } from "./leftovers.ts";
import { type ServerOptions, startServer } from "./server.ts";

export interface SeenRequest {
  method: string;
  /** With its query. */
  path: string;
  headers: IncomingHttpHeaders;
  status?: number;
  /** Of the reply's body, so far. */
  bytes: number;
}

/** Returns true if it has answered the request; otherwise the request is forwarded. It may change `incoming.url` and `incoming.headers` first. */
export type Interceptor = (incoming: IncomingMessage, reply: ServerResponse) => unknown;

/** A loopback HTTP server that ends with the test file. */
export async function listen(handle: (incoming: IncomingMessage, reply: ServerResponse) => unknown) {
  const server = createServer(handle).listen(0, "127.0.0.1");
  server.keepAliveTimeout = 0;
  await once(server, "listening");
  const stop = async () => {
    leftovers.delete(stop);
    server.close().closeAllConnections();
  };
  leftovers.add(stop);
  return { endpoint: `http://127.0.0.1:${server.address().port}`, stop };
}

/** A proxy in front of an S3 service, which records each request and can simulate failures. */
export async function startProxy(target: string) {
  const { hostname, port } = new URL(target);
  const proxy = {
    requests: [] as SeenRequest[],
    /** While it is set, every request goes to it first. */
    intercept: undefined as Interceptor | undefined,
    /** While it is set, it may change the headers of each reply. */
    rewrite: undefined as ((headers: IncomingHttpHeaders, seen: SeenRequest) => void) | undefined,
    /** The bytes of all the replies' bodies. */
    bytes: () => proxy.requests.reduce((sum, { bytes }) => sum + bytes, 0),
    /** Forgets the requests so far, and ends any fault. */
    reset() {
      proxy.requests = [];
      proxy.intercept = undefined;
      proxy.rewrite = undefined;
    },
    /** Answers every request with this status, until `reset`. */
    fail(status = 503) {
      proxy.intercept = (_, reply) => reply.writeHead(status).end();
    },
  };
  const server = await listen(async (incoming, reply) => {
    const seen: SeenRequest = {
      method: incoming.method,
      path: incoming.url,
      headers: { ...incoming.headers },
      bytes: 0,
    };
    proxy.requests.push(seen);
    if (await proxy.intercept?.(incoming, reply)) return;
    const { method, url: path, headers } = incoming;
    const forwarded = request({ hostname, port, method, path, headers, agent: false }, (answer) => {
      seen.status = answer.statusCode;
      delete answer.headers.connection;
      proxy.rewrite?.(answer.headers, seen);
      answer.on("data", (chunk) => {
        seen.bytes += chunk.length;
      });
      answer.on("error", () => reply.destroy()).pipe(reply.writeHead(answer.statusCode, answer.headers));
    });
    forwarded.on("error", () => seen.status ?? reply.destroy());
    reply.on("close", () => forwarded.destroy());
    incoming.pipe(forwarded);
  });
  return Object.assign(proxy, server);
}

type Mounter = { credentials: { endpoint: string; accessGrant: string } };

/** Calls a route under /v1/mounts with a grant, and returns its status and JSON. */
export async function mountApi({ credentials }: Mounter, method: string, path = "", body?: object) {
  const headers = { authorization: `Bearer ${credentials.accessGrant}` };
  const response = await fetch(`${credentials.endpoint}/v1/mounts${path}`, {
    method,
    headers,
    body: JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}

/** Any S3 service as an origin, behind a proxy. */
export async function originAt(keys: Keys) {
  const direct = s3Client(keys, { requestChecksumCalculation: "WHEN_REQUIRED" });
  const proxy = await startProxy(keys.endpoint);
  const { accessKeyId, secretAccessKey } = keys;
  return Object.assign(proxy, {
    keys,
    /** Reaches the service without the proxy, so its requests are not counted. */
    direct,
    /** Makes a bucket at the origin (`originBucket`, by default of the same name) and mounts it on `server`. */
    async mount(server: Mounter, bucket: string, settings: Record<string, unknown> = {}) {
      const body = {
        bucket,
        endpoint: proxy.endpoint,
        originBucket: bucket,
        accessKeyId,
        secretAccessKey,
        ...settings,
      };
      await direct.send(new CreateBucketCommand({ Bucket: body.originBucket }));
      const made = await mountApi(server, "POST", "", body);
      if (made.status !== 201) throw new Error(`Cannot mount ${bucket}: ${JSON.stringify(made.body)}`);
      proxy.requests = [];
      return made.body;
    },
  });
}

/**
 * A second server as an origin.
 *
 * @example
 * const origin = await startOrigin();
 * await origin.mount(server, "films", { ttlSeconds: 1, staleSeconds: 60 });
 * await origin.direct.send(new PutObjectCommand({ Bucket: "films", Key: "a", Body: "a" }));
 * expect(origin.requests).toEqual([]);
 */
export async function startOrigin(options?: ServerOptions) {
  const server = await startServer(options);
  return Object.assign(await originAt(server.credentials), { server });
}
