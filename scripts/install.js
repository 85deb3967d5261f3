// Installs the dependencies unless node_modules already holds what package-lock.json names.
// It runs before anything is installed, so it is plain JavaScript for whatever Node the machine has.
// A shell remembers where it found `node`, so what follows this in a script goes through `npm run` to get Node 24.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PROGRESS_MS = 3000;
const root = fileURLToPath(new URL("..", import.meta.url));

function readJson(path) {
  try {
    return JSON.parse(readFileSync(join(root, path), "utf8"));
  } catch {
    return undefined;
  }
}

const needed = Object.entries(readJson("package-lock.json").packages).filter(
  ([path, { optional }]) => path !== "" && !optional,
);

function countInstalled() {
  return needed.filter(([path, { version }]) => readJson(`${path}/package.json`)?.version === version).length;
}

// npm writes this file last, so an install that was cut off lacks it.
if (!existsSync(join(root, "node_modules/.package-lock.json")) || countInstalled() < needed.length) {
  console.error(`Installing ${needed.length} packages. This is needed once, and may take a few minutes.`);
  // npm would warn that packages need a newer Node, which is among the things that it installs.
  const npm = spawn("npm ci --include=dev --no-audit --no-fund --no-progress --loglevel=error", {
    cwd: root,
    shell: true,
    stdio: ["ignore", process.stderr, process.stderr],
  });
  const started = Date.now();
  const progress = setInterval(() => {
    const count = countInstalled();
    const stage =
      count < needed.length ? `${count} of ${needed.length} packages` : "setting up Node and workerd, and building";
    console.error(`  ${Math.round((Date.now() - started) / 1000)} s: ${stage}`);
  }, PROGRESS_MS);
  const [status] = await once(npm, "exit");
  clearInterval(progress);
  process.exitCode = status ?? 1;
}
