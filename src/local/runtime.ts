import { readFile } from "node:fs/promises";
import { join } from "node:path";
import {
  convertV4MiniflareOptions,
  Miniflare,
  MiniflareCoreError,
  type V4SourceOptions,
  type V4WorkerOptions,
  type WorkerdStructuredLog,
} from "miniflare";
import type { Bindings } from "./bindings.ts";
import { BROKER_BUNDLE, PACKAGE_ROOT } from "./package-files.ts";
import { LOOPBACK, portInUse } from "./port.ts";
import { guardWorkerd } from "./watchdog.ts";

export interface RuntimeOptions {
  bindings: Bindings;
  bundle: string;
  variables: Record<string, string>;
  state: string;
  port: number;
  log(line: string): void;
}

export interface Runtime {
  /** workerd's own socket, which passes paths, headers and bodies as they were sent. */
  endpoint: string;
  /** Miniflare's entry port, which rewrites paths and encodings much as Cloudflare's edge does. */
  edgeEndpoint: string;
  miniflare: Miniflare;
  /** Runs the scheduled handler to its end. */
  runCron(cron: string): Promise<void>;
}

const INTAKE = { maxBatchSize: 100, maxBatchTimeout: 0, maxRetries: 100 };

async function codeOf(bundle: string): Promise<V4SourceOptions> {
  const contents = await readFile(bundle, "utf8");
  return {
    modulesRoot: PACKAGE_ROOT,
    modules: [{ type: "ESModule", path: join(PACKAGE_ROOT, "worker.js"), contents }],
  };
}

/** The Worker that stands between the queues and their consumer, so that messages outlast a restart. */
async function brokerFor({ name, worker }: Bindings): Promise<V4WorkerOptions> {
  const consumers = worker.queueConsumers ?? {};
  return {
    name: "queue-broker",
    ...(await codeOf(BROKER_BUNDLE)),
    compatibilityDate: worker.compatibilityDate,
    compatibilityFlags: ["service_binding_extra_handlers"],
    queueConsumers: Object.fromEntries(Object.keys(consumers).map((queue) => [queue, INTAKE])),
    durableObjects: { BACKLOG: { className: "Backlog", useSQLite: true } },
    serviceBindings: { WORKER: name },
    bindings: { CONSUMERS: consumers },
  };
}

/** Starts the Worker on workerd, with the bindings of wrangler.toml. */
export async function startRuntime({
  bindings,
  bundle,
  variables,
  state,
  port,
  log,
}: RuntimeOptions): Promise<Runtime> {
  guardWorkerd();
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: LOOPBACK,
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      logRequests: false,
      handleStructuredLogs: ({ message }: WorkerdStructuredLog) => log(message),
      resourcePersistencePath: state,
      unsafeTriggerHandlers: true,
      workers: [
        {
          ...bindings.worker,
          name: bindings.name,
          ...(await codeOf(bundle)),
          queueConsumers: undefined,
          bindings: { ...bindings.worker.bindings, ...variables },
          unsafeDirectSockets: [{ host: LOOPBACK, port }],
        },
        await brokerFor(bindings),
      ],
    }),
  );
  try {
    const edgeEndpoint = (await miniflare.ready).origin;
    const endpoint = (await miniflare.unsafeGetDirectURL()).origin;
    return { endpoint, edgeEndpoint, miniflare, runCron: (cron) => runCron(miniflare, cron) };
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error instanceof MiniflareCoreError && error.code === "ERR_ADDRESS_IN_USE" ? portInUse(port) : error;
  }
}

async function runCron(miniflare: Miniflare, cron: string): Promise<void> {
  const query = new URLSearchParams({ cron });
  const response = await miniflare.dispatchFetch(`http://localhost/cdn-cgi/local/scheduled?${query}`);
  const outcome = await response.text();
  if (!response.ok) throw new Error(`The scheduled run "${cron}" failed: ${outcome}`);
}
