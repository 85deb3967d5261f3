import { globSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../src/local/package-files.ts";
import { run, spawnServer, tempDir } from "../support/index.ts";
import { parsePage } from "./page.ts";
import { runSteps } from "./run-page.ts";

const read = (page) => readFileSync(join(PACKAGE_ROOT, page), "utf8");
const pages = globSync(["README.md", "docs/**/*.md"], { cwd: PACKAGE_ROOT }).sort();

/** An empty project with this checkout linked into it. The AWS SDK is there too, as a reader would install it. */
function linkedFolder() {
  const folder = tempDir();
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  symlinkSync(PACKAGE_ROOT, join(folder, "node_modules/selvedge"));
  symlinkSync("../selvedge/bin/selvedge.js", join(folder, "node_modules/.bin/selvedge"));
  for (const name of ["@aws-sdk", "standardwebhooks"]) {
    symlinkSync(join(PACKAGE_ROOT, "node_modules", name), join(folder, "node_modules", name));
  }
  return folder;
}

async function runPage(text) {
  const { vars, steps } = parsePage(text);
  const folder = linkedFolder();
  const server = await spawnServer({ vars, data: join(folder, ".selvedge") });
  await runSteps(steps, folder, server.credentials).finally(server.stop);
}

beforeAll(async () => {
  const tsc = join(PACKAGE_ROOT, "node_modules/.bin/tsc");
  expect(await run(tsc, ["-p", "tsconfig.types.json"], { cwd: PACKAGE_ROOT })).toMatchObject({ code: 0, stdout: "" });
});

test.each(pages.filter((page) => parsePage(read(page)).steps.length > 0))("the examples in %s work", async (page) => {
  await runPage(read(page));
});

describe("the runner of examples", () => {
  const block = (info, code) => `\`\`\`${info}\n${code}\n\`\`\`\n`;

  test("runs the example that docs/internals/testing.md gives of it, and no unmarked block", async () => {
    const [, example] = /^````markdown\n([\s\S]*?)^````$/m.exec(read("docs/internals/testing.md"));
    expect(parsePage(example).steps).toHaveLength(2);
    await runPage(example + block("sh", "false"));
  });

  test.each([
    [
      "a command fails",
      block("sh run", "true") + block("sh run", "false | cat\ntrue"),
      /line 4 ended the shell with 1/,
    ],
    [
      "another block printed the text",
      `${block("sh run", "echo a")}${block("sh run", "echo b")}<!-- prints: a -->`,
      /did not print/,
    ],
    [
      "a type is wrong",
      block("ts run", 'import { Client } from "selvedge/client";\nnew Client(1);'),
      /types are wrong/,
    ],
    ["a module throws", block("ts run", 'throw new Error("on purpose");'), /on purpose/],
  ])("fails if %s", async (_, page, message) => {
    await expect(runPage(page)).rejects.toThrow(message);
  });
});
