import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../src/local/package-files.ts";
import { run, tempDir } from "../support/index.ts";

/** Every commit that has been released, oldest first. Add each new release here. */
export const RELEASES = ["ef4e6bb"];

export type Build = ReturnType<typeof buildAt>;

function buildAt(root: string) {
  return {
    cli: join(root, "bin/selvedge.js"),
    client: join(root, "dist/client/index.js"),
    queue: join(root, "dist/client/queue.js"),
    worker: join(root, "dist/worker.js"),
    bindings: join(root, "dist/bindings.json"),
    settingsPage: join(root, "docs/settings.md"),
  };
}

/** This checkout, which the global set-up has built. */
export const CURRENT = buildAt(PACKAGE_ROOT);

/** Builds a commit from git history in a temporary folder, with this checkout's node_modules. */
export async function buildRelease(commit: string): Promise<Build> {
  const root = tempDir();
  async function step(problem: string, program: string, args: string[], cwd = root) {
    const { code, stderr } = await run(program, args, { cwd, env: { CLOUDFLARE_CF_FETCH_ENABLED: "false" } });
    if (code !== 0) throw new Error(`${problem}\n${stderr}`);
  }
  const archive = join(tempDir(), "release.tar");
  const missing = `Cannot read the released commit ${commit} from git. In a shallow clone, run "git fetch --unshallow".`;
  await step(missing, "git", ["archive", "--output", archive, commit], PACKAGE_ROOT);
  await step(`Cannot unpack ${commit}.`, "tar", ["-xf", archive]);
  symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(root, "node_modules"));
  await step(`Cannot build ${commit} with this checkout's node_modules.`, process.execPath, ["scripts/build.ts"]);
  return buildAt(root);
}

/** Runs a build's CLI with a credentials file, and gives its `--json` output. A failure throws. */
export function commandLine({ cli }: Build, credentialsFile: string, cwd = tempDir()) {
  return async (args: string[], env = {}) => {
    const options = { cwd, env: { SELVEDGE_CREDENTIALS: credentialsFile, ...env } };
    return (await run(process.execPath, [cli, ...args, "--json"], options)).json();
  };
}
