import { existsSync, readFileSync } from "node:fs";
import { appendFile, readFile, rm } from "node:fs/promises";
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
import { spawnServer } from "../test/support/spawn-server.ts";
import { tempDir } from "../test/support/temp-dir.ts";
import type { Place } from "./requests.ts";
import type { Contender } from "./turns.ts";

const SIMULATOR_KEYS = { accessKeyId: "bench", secretAccessKey: "bench-secret" };

export async function newBucket(keys: Keys, name: string): Promise<Place> {
  const { status, text } = await signedRequest(keys, { method: "PUT", path: `/${name}` });
  if (status !== 200) throw new Error(`Cannot make the bucket ${name}: ${text}`);
  return { endpoint: keys.endpoint, prefix: `/${name}/`, keys };
}

/** The Worker as it is deployed, with default settings, on the R2 simulator. */
export function startSelvedge(vars = {}): Promise<TestServer> {
  return startServer({ entry: "src/worker.ts", vars });
}

/** A Worker on the same workerd, socket and R2 simulator as Selvedge's. */
export async function startWorker(
  source: string,
  bindings: object,
): Promise<{ direct: string; entry: string; miniflare: Miniflare; folder: string; stop(): Promise<void> }> {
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
  function stop(): Promise<void> {
    leftovers.delete(stop);
    return miniflare.dispose();
  }
  leftovers.add(stop);
  const [entry, direct] = [(await miniflare.ready).origin, (await miniflare.unsafeGetDirectURL()).origin];
  return { entry, direct, miniflare, folder, stop };
}

/** A contender's server. Disposing of it stops it and deletes its data. */
export interface Started extends AsyncDisposable, Pick<Contender, "place" | "folder" | "pids"> {}

function disposing(folder: string, stop: () => Promise<unknown>): AsyncDisposable {
  return {
    async [Symbol.asyncDispose]() {
      await stop();
      await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** `selvedge serve` as a user starts it: the disk store, with its syncs. */
export async function startLocal(): Promise<Started> {
  const { credentials, data, stop } = await spawnServer();
  return { place: await newBucket(credentials, "bench"), folder: data, ...disposing(data, stop) };
}

export async function startOnSimulator(): Promise<Started> {
  const { credentials, data, stop } = await startSelvedge();
  return { place: await newBucket(credentials, "bench"), ...disposing(data, stop) };
}

export async function startBare(): Promise<Started> {
  const { direct, folder, stop } = await startWorker("bench/workers/bare.ts", { r2Buckets: { R2: "bench" } });
  return { place: { endpoint: direct, prefix: "/" }, ...disposing(folder, stop) };
}

/** Miniflare's own S3 server for R2, which is only on its entry port. */
export async function startSimulatorS3(): Promise<Started> {
  const { entry, folder, stop } = await startWorker("bench/workers/bare.ts", {
    r2Buckets: { R2: { id: "bench", s3Credentials: SIMULATOR_KEYS } },
  });
  const keys = { ...SIMULATOR_KEYS, endpoint: entry, region: "auto" };
  const place = { endpoint: entry, prefix: "/cdn-cgi/local/r2/s3/bench/", md5Only: true, keys };
  return { place, ...disposing(folder, stop) };
}

export async function startProxy({ keys, prefix }: Place): Promise<Started> {
  const { endpoint, accessKeyId, secretAccessKey } = keys;
  const bindings = { ORIGIN: { endpoint, accessKeyId, secretAccessKey } };
  const { direct, folder, stop } = await startWorker("bench/workers/proxy.ts", { bindings });
  return { place: { endpoint: direct, prefix }, ...disposing(folder, stop) };
}

/** Undefined where Ceph is not installed. */
export async function startCephIfInstalled(): Promise<Started | undefined> {
  if (!existsSync("/usr/bin/radosgw")) return undefined;
  process.env.CEPH_ORIGIN_GIB ??= "8";
  const ceph = await startCeph();
  const { folder } = ceph;
  const pids = ["radosgw", "ceph-osd", "ceph-mon"].map((name) => Number(readFileSync(join(folder, `${name}.pid`))));
  return { place: await newBucket(ceph, "bench"), folder, pids, ...disposing(folder, ceph.stop) };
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
