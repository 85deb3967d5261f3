import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { run, tempDir } from "../support/index.ts";

// It installs one package at once, and the other only when the first has been reported.
const NPM = `#!/bin/sh
add() { mkdir -p node_modules/$1; echo '{"version": "1"}' > node_modules/$1/package.json; }
add a
until grep -q '1 of 2' log; do sleep 0.1; done
add b
touch node_modules/.package-lock.json`;

test("the first start reports how far the install has come, and the next installs nothing", async () => {
  const cwd = tempDir();
  mkdirSync(join(cwd, "scripts"));
  copyFileSync(join(import.meta.dirname, "../../scripts/install.js"), join(cwd, "scripts/install.mjs"));
  const packages = { "": {}, "node_modules/a": { version: "1" }, "node_modules/b": { version: "1" } };
  writeFileSync(join(cwd, "package-lock.json"), JSON.stringify({ packages }));
  writeFileSync(join(cwd, "npm"), NPM, { mode: 0o755 });
  const env = { PATH: cwd + delimiter + process.env.PATH };
  const install = async () =>
    (await run("sh", ["-c", "node scripts/install.mjs 2>log && cat log"], { cwd, env })).stdout;
  expect(await install()).toMatch(/^Installing 2 packages.*\d s: 1 of 2 packages\n/s);
  expect(await install()).toBe("");
});
