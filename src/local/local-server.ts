import { join, resolve } from "node:path";
import * as v from "valibot";
import { parseConfig } from "../base/config.ts";
import { Client } from "../client/index.ts";
import { type Bindings, readBindings } from "./bindings.ts";
import { startCron } from "./cron.ts";
import { openDataFolder } from "./data-folder.ts";
import { CliError } from "./failure.ts";
import { firstProject, type OperatorCredentials } from "./first-project.ts";
import { WORKER_BUNDLE } from "./package-files.ts";
import { checkPort } from "./port.ts";
import { type Runtime, startRuntime } from "./runtime.ts";
import { checkVariables } from "./variables.ts";
import { startResolver } from "./zone/resolver.ts";

export interface LocalServerOptions {
  port: number;
  data: string;
  /** The default is zone.txt in the data folder. */
  zone?: string;
  vars: Record<string, string>;
  /** Whether the schedules of wrangler.toml run by themselves. */
  cron: boolean;
  /** Takes the Worker's log and the server's own notices. */
  log(line: string): void;
  /** Another build of the Worker. */
  bundle?: string;
  /** Other bindings than those of wrangler.toml. */
  bindings?: Bindings;
}

export interface LocalServer extends Omit<Runtime, "runCron"> {
  data: string;
  zoneFile: string;
  credentials: OperatorCredentials;
  credentialsFile: string;
  /** Runs every schedule once, to its end. */
  runCron(): Promise<void>;
  stop(): Promise<void>;
}

async function checkHealth(endpoint: string): Promise<void> {
  const client = new Client({ endpoint, retry: { attempts: 1 } });
  await client.api({ path: "/v1/health/live", auth: "none" }, v.unknown()).catch((error: Error) => {
    throw new CliError(`The Worker did not start: ${error.message}`);
  });
}

/** The whole local server, as `selvedge serve` and the tests run it. It answers by the time this returns. */
export async function startLocalServer(options: LocalServerOptions): Promise<LocalServer> {
  const { port, log, bundle = WORKER_BUNDLE, bindings = await readBindings() } = options;
  checkVariables({ ...bindings.worker.bindings, ...options.vars });

  await using started = new AsyncDisposableStack();
  const folder = started.adopt(await openDataFolder(options.data), ({ release }) => release());
  await checkPort(port);
  const zoneFile = resolve(options.zone ?? join(folder.path, "zone.txt"));
  const DNS_RESOLVER_URL =
    options.vars.DNS_RESOLVER_URL || started.adopt(await startResolver(zoneFile, log), ({ stop }) => stop()).url;

  const variables = { ALLOW_LOOPBACK: "true", ...folder.secrets, ...options.vars, DNS_RESOLVER_URL };
  const runtime = await startRuntime({ bindings, bundle, variables, state: folder.state, port, log });
  started.defer(() => runtime.miniflare.dispose());
  await checkHealth(runtime.endpoint);
  await folder.announce(runtime.endpoint);

  const config = parseConfig({ ...bindings.worker.bindings, ...variables });
  const operator = { endpoint: runtime.endpoint, adminToken: config.ADMIN_TOKEN };
  const credentialsFile = join(folder.path, "credentials.json");
  const credentials = await firstProject(operator, credentialsFile);
  if (options.cron) {
    started.defer(startCron(bindings.crons, (cron) => runtime.runCron(cron).catch((error) => log(String(error)))));
  }

  const running = started.move();
  return {
    ...runtime,
    data: folder.path,
    zoneFile,
    credentials,
    credentialsFile,
    runCron: async () => void (await Promise.all(bindings.crons.map(runtime.runCron))),
    stop: () => running.disposeAsync(),
  };
}
