import { Client } from "../../../src/client/index.ts";
import { rawRequest, startServer } from "../../support/index.ts";
import { startResolver } from "./resolver.ts";

export const txt = (host, ...values) => values.map((value) => `txt-${host}. TXT "${value}"`).join("\n");

export type Scene = Awaited<ReturnType<typeof startScene>>;

/** A server whose DNS is a resolver of the test's own. */
export async function startScene(vars = {}) {
  const resolver = await startResolver();
  const server = await startServer({ vars: { DNS_RESOLVER_URL: resolver.url, ...vars }, quiet: true });
  const client = new Client(server.credentials);
  let names = 0;
  const newName = () => `site${++names}`;

  /** Each file is its body, or its body and the options of its upload. */
  async function upload(bucket, files, prefix = "") {
    for (const [path, file] of Object.entries(files)) {
      const [body, options] = Array.isArray(file) ? file : [file];
      await client.upload(bucket, prefix + path, body, options);
    }
  }

  /** A new host with these TXT strings. */
  function host(...values) {
    const name = `${newName()}.example.test`;
    resolver.set(name, { zone: txt(name, ...values) });
    const get = (path = "/", options = {}) => rawRequest(server.endpoint, { host: name, path, ...options });
    return { name, get };
  }

  /** A site with these files under `www/` of a bucket, and a key for that folder. */
  async function site(files, { bucket = "", allow = undefined, fields = [] } = {}) {
    bucket ||= (await client.createBucket(newName())).name;
    await upload(bucket, files, "www/");
    const share = await client.share(bucket, "www/", { public: true, allow });
    return { ...host(`storj-root:${bucket}/www`, `storj-access:${share.accessKeyId}`, ...fields), bucket, share };
  }

  async function stop() {
    await server.stop();
    resolver.stop();
  }

  return { server, client, resolver, upload, host, site, stop };
}
