import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bundleAll } from "../../scripts/bundle.ts";

/** Builds once a run, and gives the run one folder for all that its tests write. */
export default async function setup() {
  await bundleAll();
  const folder = mkdtempSync(join(tmpdir(), "selvedge-test-"));
  process.env.SELVEDGE_TEST_TMP = folder;
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
