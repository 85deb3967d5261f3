import { existsSync } from "node:fs";
import { appendFile, readFile } from "node:fs/promises";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { bundleWorker } from "../scripts/bundle.ts";
import { readBindings } from "../src/local/bindings.ts";
import { startCeph } from "../test/support/ceph.ts";
import type { Keys } from "../test/support/clients.ts";
import { leftovers } from "../test/support/leftovers.ts";
import { selvedge } from "../test/support/run.ts";
import { startServer, type TestServer } from "../test/support/server.ts";
import { signedRequest } from "../test/support/signing.ts";
import { tempDir } from "../test/support/temp-dir.ts";
import type { Place } from "./requests.ts";

const SIMULATOR_KEYS = { accessKeyId: "bench", secretAccessKey: "bench-secret" };

export async function newBucket(keys: Keys, name: string): Promise<Place> {
  const { status, text } = await signedRequest(keys, { method: "PUT", path: `/${name}` });
  if (status !== 200) throw new Error(`Cannot make the bucket ${name}: ${text}`);
  return { endpoint: keys.endpoint, prefix: `/${name}/`, keys };
}

/** Selvedge as it ships, with default settings. */
export function startSelvedge(vars = {}): Promise<TestServer> {
  return startServer({ entry: "src/worker.ts", vars });
}

/** A Worker on the same workerd, socket and R2 simulator as Selvedge's. */
export async function startWorker(
  source: string,
  bindings: object,
): Promise<{ direct: string; entry: string; miniflare: Miniflare }> {
  const folder = tempDir();
  const path = join(folder, "worker.js");
  await bundleWorker(source, path);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      logRequests: false,
      resourcePersistencePath: folder,
      modulesRoot: folder,
      modules: [{ type: "ESModule", path, contents: await readFile(path, "utf8") }],
      compatibilityDate: (await readBindings()).worker.compatibilityDate,
      compatibilityFlags: ["nodejs_compat"],
      unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
      ...bindings,
    }),
  );
  leftovers.add(() => miniflare.dispose());
  return { entry: (await miniflare.ready).origin, direct: (await miniflare.unsafeGetDirectURL()).origin, miniflare };
}

export async function startBare(): Promise<Place> {
  return { endpoint: (await startWorker("bench/workers/bare.ts", { r2Buckets: { R2: "bench" } })).direct, prefix: "/" };
}

/** Miniflare's own S3 server for R2, which is only on its entry port. */
export async function startSimulator(): Promise<Place> {
  const { entry } = await startWorker("bench/workers/bare.ts", {
    r2Buckets: { R2: { id: "bench", s3Credentials: SIMULATOR_KEYS } },
  });
  return {
    endpoint: entry,
    prefix: "/cdn-cgi/local/r2/s3/bench/",
    md5Only: true,
    keys: { ...SIMULATOR_KEYS, endpoint: entry, region: "auto" },
  };
}

export async function startProxy({ keys, prefix }: Place): Promise<Place> {
  const { endpoint, accessKeyId, secretAccessKey } = keys;
  return {
    endpoint: (
      await startWorker("bench/workers/proxy.ts", { bindings: { ORIGIN: { endpoint, accessKeyId, secretAccessKey } } })
    ).direct,
    prefix,
  };
}

/** Undefined where Ceph is not installed. */
export async function startCephIfInstalled(): Promise<Place | undefined> {
  return existsSync("/usr/bin/radosgw") ? newBucket(await startCeph(), "bench") : undefined;
}

/** A bucket of `server` by link and as a site. */
export async function publish(server: TestServer, bucket: string): Promise<{ link: Place; site: Place }> {
  const host = `${bucket}.example.test`;
  const { rawUrl, zone } = (
    await selvedge(server, ["share", `s3://${bucket}/`, "--url", "--dns", host, "--json"])
  ).json();
  await appendFile(server.zoneFile, zone);
  const { endpoint } = server;
  return { link: { endpoint, prefix: new URL(rawUrl).pathname }, site: { endpoint, prefix: "/", host } };
}

export async function mount(server: TestServer, bucket: string, { keys, prefix }: Place): Promise<void> {
  const env = { ORIGIN_ACCESS_KEY_ID: keys.accessKeyId, ORIGIN_SECRET_ACCESS_KEY: keys.secretAccessKey };
  const args = ["mount", bucket, "--endpoint", keys.endpoint, "--origin-bucket", prefix.slice(1, -1), "--json"];
  (await selvedge(server, args, { env })).json();
}
