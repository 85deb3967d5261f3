import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { PACKAGE_ROOT } from "../../src/local/package-files.ts";
import { tempDir } from "./temp-dir.ts";

export const CLI = join(PACKAGE_ROOT, "bin/selvedge.js");

export interface RunOptions {
  env?: Record<string, string | undefined>;
  input?: string | Uint8Array;
  /** The default is an empty folder, which is also HOME. */
  cwd?: string;
  timeout?: number;
}

let home: string | undefined;

/** Makes the next program start in a new, empty home folder. */
export function forgetHome() {
  home = undefined;
}

/** An environment without the developer's keys, profiles or proxies, and with telemetry and metadata look-ups off. */
export function cleanEnv(env: RunOptions["env"] = {}) {
  home ??= tempDir();
  return {
    PATH: process.env.PATH,
    HOME: home,
    LANG: "C.UTF-8",
    NO_COLOR: "1",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_PAGER: "",
    WRANGLER_SEND_METRICS: "false",
    ...env,
  };
}

/** Runs a program to its end. A failing exit code is a result; a missing program is an error. */
export async function run(program: string, args: string[], { env, input, cwd, timeout = 300_000 }: RunOptions = {}) {
  const environment = cleanEnv(env);
  const child = spawn(program, args, { env: environment, cwd: cwd ?? home, timeout });
  child.stdin.on("error", () => {}).end(input);
  const [[code, signal], output, stderr] = await Promise.all([
    once(child, "close").catch((error) => {
      throw new Error(
        `Cannot run ${program} (${error.code}). docs/internals/testing.md lists the programs that tests need.`,
      );
    }),
    buffer(child.stdout),
    text(child.stderr),
  ]);
  return {
    code,
    signal,
    stdout: output.toString(),
    stderr,
    /** Standard output as bytes. */
    output,
    json() {
      if (code !== 0) throw new Error(`${program} ${args.join(" ")} exited with ${code ?? signal}: ${stderr}`);
      return JSON.parse(output.toString());
    },
  };
}

/** Runs the built CLI with a server's credentials, or with none. */
export function selvedge(server: { credentialsFile: string } | undefined, args: string[], options: RunOptions = {}) {
  const env = { SELVEDGE_CREDENTIALS: server?.credentialsFile, ...options.env };
  return run(process.execPath, [CLI, ...args], { ...options, env });
}
