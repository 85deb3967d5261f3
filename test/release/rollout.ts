import { readFileSync } from "node:fs";
import { join } from "node:path";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { startResolver } from "../../src/local/zone/resolver.ts";
import { tempDir } from "../support/index.ts";
import { leftovers } from "../support/leftovers.ts";
import type { Build } from "./builds.ts";
import { projectAt } from "./project.ts";

const ADMIN_TOKEN = "an-admin-token-that-only-tests-use";
const VARS = {
  ADMIN_TOKEN,
  SEALING_KEY: "a-sealing-key-that-only-tests-use",
  ALLOW_LOOPBACK: "true",
  SEGMENT_BYTES: "65536",
  MIN_PART_BYTES: "1024",
  LOG_FLUSH_SECONDS: "1",
};
const SHORT_TTLS = { AUTH_TTL_SECONDS: "1", CONTENT_TTL_SECONDS: "1" };

function workerOf(build: Build, name: string, vars: object) {
  const { worker } = JSON.parse(readFileSync(build.bindings, "utf8"));
  const modules = [{ type: "ESModule", path: "/worker.js", contents: readFileSync(build.worker, "utf8") }];
  const unsafeDirectSockets = [{ host: "127.0.0.1", port: 0 }];
  const bindings = { ...worker.bindings, ...vars };
  return {
    ...worker,
    name,
    modulesRoot: "/",
    modules,
    bindings,
    unsafeDirectSockets,
    queueConsumers: undefined,
    consumers: worker.queueConsumers,
  };
}

/**
 * A deployment in the middle of a rollout: the Durable Objects run one build, and the Worker runs another. Each member of
 * the result is the same project, reached through another isolate. All isolates share KV, R2 and the edge cache.
 *
 * - `home` runs the Durable Objects' own build.
 * - `first` runs the other build, and consumes the queues. `second` is another isolate like it.
 * - `shortLived` runs the other build too, and caches keys and names for one second.
 */
export async function startRollout({ objects, worker }: { objects: Build; worker: Build }, vars = {}) {
  const zoneFile = join(tempDir(), "zone.txt");
  const resolver = await startResolver(zoneFile, console.error);
  const common = { ...VARS, DNS_RESOLVER_URL: resolver.url, ...vars };
  const { consumers: _, ...home } = workerOf(objects, "home", common);
  const atHome = Object.entries(home.durableObjects).map(([name, binding]) => [
    name,
    { ...binding, scriptName: "home" },
  ]);
  const others = Object.entries({ first: {}, second: {}, shortLived: SHORT_TTLS }).map(([name, own]) => {
    const { consumers, ...options } = workerOf(worker, name, { ...common, ...own });
    const durableObjects = { ...options.durableObjects, ...Object.fromEntries(atHome) };
    return { ...options, durableObjects, queueConsumers: name === "first" ? consumers : undefined };
  });
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      logRequests: false,
      resourcePersistencePath: tempDir(),
      workers: [home, ...others],
    }),
  );
  async function stop() {
    leftovers.delete(stop);
    await Promise.all([miniflare.dispose(), resolver.stop()]);
  }
  leftovers.add(stop);

  const endpointOf = async (name: string) => (await miniflare.unsafeGetDirectURL(name)).origin;
  const operator = projectAt({ endpoint: await endpointOf("home"), accessGrant: ADMIN_TOKEN });
  const keys = await operator.api("POST", "/projects", { name: "default" });
  async function through(name: string) {
    const credentials = { ...keys, adminToken: ADMIN_TOKEN, endpoint: await endpointOf(name) };
    return { ...projectAt(credentials), credentials, endpoint: credentials.endpoint };
  }
  return {
    home: await through("home"),
    first: await through("first"),
    second: await through("second"),
    shortLived: await through("shortLived"),
    zoneFile,
    stop,
  };
}
