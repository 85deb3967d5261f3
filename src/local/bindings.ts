import { readFile, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { V4WorkerOptionsShape } from "miniflare";
import { PACKAGE_ROOT, WRANGLER_CONFIG } from "./package-files.ts";

/** What wrangler.toml says, in Miniflare's terms. */
export interface Bindings {
  /** The text of wrangler.toml, to tell whether a saved copy is out of date. */
  source: string;
  name: string;
  crons: string[];
  worker: V4WorkerOptionsShape;
}

// Loading wrangler takes longer than starting the whole server, so the build saves the result.
const SAVED = join(PACKAGE_ROOT, "dist/bindings.json");

async function convert(source: string): Promise<Bindings> {
  // Otherwise a developer's .env and .dev.vars would end up among the variables, and in dist/.
  process.env.CLOUDFLARE_LOAD_DEV_VARS_FROM_DOT_ENV = "false";
  const { unstable_getMiniflareWorkerOptions, unstable_readConfig } = await import("wrangler");
  const config = unstable_readConfig({ config: WRANGLER_CONFIG });
  const { workerOptions } = unstable_getMiniflareWorkerOptions(config);
  return {
    source,
    name: config.name ?? "selvedge",
    crons: config.triggers.crons ?? [],
    worker: { ...workerOptions, rootPath: undefined, modulesRules: undefined, bindings: config.vars },
  };
}

/** The R2 buckets' names, by binding. */
export function bucketsOf({ worker }: Bindings): Map<string, string> {
  const entries = Object.entries<string | { id: string }>(worker.r2Buckets ?? {});
  return new Map(entries.map(([binding, bucket]) => [binding, typeof bucket === "string" ? bucket : bucket.id]));
}

/** The names of the queues that the Worker sends to, by binding. */
export function queuesOf({ worker }: Bindings): Map<string, string> {
  const entries = Object.entries<string | { queueName: string }>(worker.queueProducers ?? {});
  return new Map(entries.map(([binding, queue]) => [binding, typeof queue === "string" ? queue : queue.queueName]));
}

export async function readBindings(): Promise<Bindings> {
  const source = await readFile(WRANGLER_CONFIG, "utf8");
  const saved: Bindings | undefined = await readFile(SAVED, "utf8").then(JSON.parse, () => undefined);
  return saved?.source === source ? saved : convert(source);
}

export async function writeBindings(): Promise<void> {
  const draft = `${SAVED}.${process.pid}`;
  await writeFile(draft, JSON.stringify(await readBindings()));
  await rename(draft, SAVED);
}
