import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { leftovers } from "./leftovers.ts";
import { CLI, cleanEnv } from "./run.ts";
import type { ServerOptions } from "./server.ts";
import { tempDir } from "./temp-dir.ts";

const ON_SIMULATOR = [
  "--experimental-transform-types",
  "--no-warnings",
  join(import.meta.dirname, "serve-on-simulator.ts"),
];

/** Starts any command that serves, and waits for its "Ready". */
export async function spawnUntilReady([program, ...args]: string[], { cwd = tempDir(), env = {} } = {}) {
  const child = spawn(program, args, { cwd, env: cleanEnv(env), stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "exit");
  const stop = () => kill("SIGTERM");
  async function kill(signal: NodeJS.Signals) {
    leftovers.delete(stop);
    child.kill(signal);
    const [code, endedBy] = await exited;
    return { code, signal: endedBy };
  }
  leftovers.add(stop);

  let output = "";
  await new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => {
        output += chunk;
        if (output.includes("Ready")) resolve();
      });
    }
    child.on("error", reject).on("close", () => reject(new Error(`The server ended before it was ready:\n${output}`)));
  });
  return { pid: child.pid, kill, output: () => output };
}

export type SpawnedServer = Awaited<ReturnType<typeof spawnServer>>;

interface SpawnOptions extends Pick<ServerOptions, "vars" | "zone" | "data" | "storage"> {
  env?: Record<string, string>;
  /** The path of another build's `bin/selvedge.js`. */
  cli?: string;
}

/** The real `selvedge serve` as a child process, with cron running. */
export async function spawnServer({ vars = {}, zone, data = tempDir(), cli = CLI, storage, env }: SpawnOptions = {}) {
  function launch(port: string, changes: SpawnOptions = {}) {
    const flags = Object.entries(changes.vars ?? vars).flatMap(([name, value]) => ["--var", `${name}=${value}`]);
    if (zone) flags.push("--zone", zone);
    const serve = storage === "simulator" ? ON_SIMULATOR : [changes.cli ?? cli, "serve"];
    return spawnUntilReady([process.execPath, ...serve, "--port", port, "--data", data, ...flags], { env });
  }

  let child = await launch("0");
  const credentialsFile = join(data, "credentials.json");
  const credentials = JSON.parse(readFileSync(credentialsFile, "utf8"));
  return {
    endpoint: String(credentials.endpoint),
    credentials,
    credentialsFile,
    data,
    zoneFile: zone ?? join(data, "zone.txt"),
    pid: () => child.pid,
    /** All that the running process has printed. */
    output: () => child.output(),
    /** Waits for the process to end, and gives its exit code and signal. */
    kill: (signal: NodeJS.Signals) => child.kill(signal),
    stop: () => child.kill("SIGTERM"),
    /** Starts again on the same data and port, first stopping the process if it still runs. */
    async restart(changes: Pick<SpawnOptions, "vars" | "cli"> = {}) {
      await child.kill("SIGTERM");
      child = await launch(new URL(credentials.endpoint).port, changes);
    },
  };
}
