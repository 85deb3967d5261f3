import { gunzipSync } from "node:zlib";
import { Client } from "../../../src/client/index.ts";
import { startResolver } from "../../doors/sites/resolver.ts";
import { txt } from "../../doors/sites/scene.ts";
import { eventually, probe, rawRequest, s3Client, startServer } from "../../support/index.ts";

export const linesOf = (text: string) => text.split("\n").slice(0, -1);
export const recordsIn = (gzipped) => linesOf(gunzipSync(gzipped).toString()).map((line) => JSON.parse(line));

let names = 0;

/** What a test does with one project's credentials, or with a narrower grant's. */
export function holderOf(credentials) {
  const client = new Client(credentials);

  async function api(method: string, path: string, body?: object) {
    const headers = { authorization: `Bearer ${credentials.accessGrant}` };
    const response = await fetch(credentials.endpoint + path, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  }

  async function ok(method: string, path: string, body?: object) {
    const reply = await api(method, path, body);
    if (reply.status !== 200) throw new Error(`${method} ${path}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  const configure = (bucket: string, choices = {}) => ok("PUT", `/v1/buckets/${bucket}/logging`, choices);

  /** A new bucket with these files. Unless `logging` is false, it is logged from after their upload on. */
  async function bucket(files = {}, logging: object | false = {}) {
    const { name } = await client.createBucket(`bucket${++names}`);
    for (const [key, body] of Object.entries(files)) await client.upload(name, key, body);
    if (logging) await configure(name, logging);
    return name;
  }

  async function records(name: string, query = "") {
    const all = [];
    for (let page = { more: true, cursor: "" }; page.more; all.push(...page.records)) {
      page = await ok("GET", `/v1/buckets/${name}/logs?cursor=${page.cursor}&${query}`);
    }
    return all;
  }

  /** Waits for that many records, in the order of their requests. */
  const logged = (name: string, count: number) =>
    eventually(async () => {
      const all = await records(name);
      if (all.length < count) throw new Error(`${all.length} of ${count} records: ${JSON.stringify(all.slice(0, 20))}`);
      return all.sort((a, b) => a.time.localeCompare(b.time));
    });

  /** A bucket's objects, as keys and bytes. */
  async function objects(name: string, prefix = "") {
    const listed = await Array.fromAsync(client.listObjects(name, { prefix, recursive: true }));
    const read = async ({ key }) => ({ key, bytes: await (await client.s3({ bucket: name, key })).bytes() });
    return Promise.all(listed.map(read));
  }

  const narrowed = (restriction) =>
    holderOf({ endpoint: credentials.endpoint, accessGrant: `${client.grant.restrict(restriction)}` });
  const status = (name: string) => ok("GET", `/v1/buckets/${name}/logging`);
  const s3 = s3Client(credentials);
  return { credentials, client, s3, api, ok, configure, status, bucket, records, logged, objects, narrowed };
}

export type Scene = Awaited<ReturnType<typeof startScene>>;

/** A server that keeps production's limits and flushes each second, with a resolver of the test's own for sites. */
export async function startScene(vars = {}) {
  const resolver = await startResolver();
  const server = await startServer({
    quiet: true,
    vars: { LOG_FLUSH_SECONDS: 1, DNS_RESOLVER_URL: resolver.url, ...vars },
  });
  const owner = holderOf(server.credentials);

  /** A public key for a bucket, as a link and as a site. */
  async function publish(bucket: string, { client } = owner) {
    const share = await client.share(bucket, "", { public: true });
    const host = `${bucket}.example.test`;
    resolver.set(host, { zone: txt(host, `storj-root:${bucket}`, `storj-access:${share.accessKeyId}`) });
    const raw = (key: string) => `/raw/${share.accessKeyId}/${bucket}/${key}`;
    return { ...share, host, raw };
  }

  /** The files of the deployment's own archive under a prefix. */
  async function archive(prefix = "") {
    const logs = await server.miniflare.getR2Bucket("LOGS");
    const { objects } = await logs.list({ prefix });
    const read = async ({ key }) => ({ key, records: recordsIn(await (await logs.get(key)).arrayBuffer()) });
    return Promise.all(objects.map(read));
  }

  return {
    ...owner,
    server,
    publish,
    archive,
    probe: probe(server),
    tenant: (bucket: string) => `${server.credentials.projectId}_${bucket}`,
    get: (path: string, options = {}) => rawRequest(server.endpoint, { path, ...options }),
    otherProject: async () => holderOf(await server.createProject(`project${++names}`)),
    async stop() {
      await server.stop();
      resolver.stop();
    },
  };
}
