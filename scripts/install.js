// Installs the dependencies unless node_modules already holds what package-lock.json names.
// It runs before anything is installed, so it is plain JavaScript for whatever Node the machine has.
// A shell remembers where it found `node`, so what follows this in a script goes through `npm run` to get Node 24.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

function readJson(path) {
  try {
    return JSON.parse(readFileSync(join(root, path), "utf8"));
  } catch {
    return undefined;
  }
}

function isInstalled() {
  const needed = Object.entries(readJson("package-lock.json").packages).filter(
    ([path, { optional }]) => path !== "" && !optional,
  );
  return (
    // npm writes this file last, so an install that was cut off lacks it.
    existsSync(join(root, "node_modules/.package-lock.json")) &&
    needed.every(([path, { version }]) => readJson(`${path}/package.json`)?.version === version)
  );
}

if (!isInstalled()) {
  console.error("Installing dependencies...");
  // npm would warn that packages need a newer Node, which is among the things that it installs.
  const { status } = spawnSync("npm ci --include=dev --no-audit --no-fund --loglevel=error", {
    cwd: root,
    shell: true,
    stdio: ["ignore", process.stderr, process.stderr],
  });
  process.exitCode = status ?? 1;
}
