#!/usr/bin/env node
// Selvedge needs Node 24. On an older Node this hands over to the one that comes with the package.
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const NEEDED_MAJOR = 24;
const NPM_CHECK_MS = 250;
const cli = new URL("../dist/cli/main.js", import.meta.url);

function fail(message) {
  console.error(`selvedge: ${message}`);
  process.exit(1);
}

function packagedNode() {
  try {
    const folder = dirname(createRequire(import.meta.url).resolve("node/package.json"));
    return ["node", "node.exe"].map((name) => join(folder, "bin", name)).find(existsSync);
  } catch {
    return undefined;
  }
}

function handOver() {
  const node =
    packagedNode() ??
    fail(
      `this is Node ${process.versions.node}, and the packaged Node ${NEEDED_MAJOR} is not installed. ` +
        `Use Node ${NEEDED_MAJOR} or newer, or allow the install script of "node" and run "npm rebuild node".`,
    );
  const child = spawn(node, [fileURLToPath(import.meta.url), ...process.argv.slice(2)], {
    stdio: ["inherit", "inherit", "inherit", "ipc"],
    env: { ...process.env, SELVEDGE_HANDED_OVER: "1" },
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("error", (error) => fail(`cannot run ${node}: ${error.message}`));
  child.on("exit", (code, signal) => {
    process.exitCode = code ?? 128 + constants.signals[signal];
    if (!signal) return;
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}

/** Ends this process with its launcher, which cannot pass on a SIGKILL. */
function followLauncher() {
  delete process.env.SELVEDGE_HANDED_OVER;
  process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
  process.channel?.unref();
}

/** The parent's id, and its own parent's too if it is a shell that stays in between, as Debian's does. */
function lineage() {
  try {
    return `${process.ppid} ${/ \((?:sh|dash)\) \S (\d+)/.exec(readFileSync(`/proc/${process.ppid}/stat`, "utf8"))?.[1]}`;
  } catch {
    return String(process.ppid);
  }
}

/** Ends this process with `npm start` or `npx`, whose shell passes no signal on. */
function followNpm() {
  const first = lineage();
  const timer = setInterval(() => {
    if (lineage() === first) return;
    clearInterval(timer);
    process.kill(process.pid, "SIGTERM");
  }, NPM_CHECK_MS).unref();
}

const isRunByNpm = /^(["']?selvedge["']?|node bin\/selvedge\.js serve)$/.test(process.env.npm_lifecycle_script ?? "");
if (isRunByNpm && !process.env.SELVEDGE_HANDED_OVER) followNpm();

if (Number.parseInt(process.versions.node, 10) < NEEDED_MAJOR && !process.env.SELVEDGE_HANDED_OVER) {
  handOver();
} else {
  if (process.env.SELVEDGE_HANDED_OVER) followLauncher();
  if (!existsSync(cli)) fail('this checkout is not built yet. Run "npm run build".');
  await import(cli);
}
