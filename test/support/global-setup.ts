import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bundleAll, bundleWorker } from "../../scripts/bundle.ts";
import { PRODUCTION_ENTRY } from "./probe.ts";

/** Builds once for the whole run, and makes the parent of every test's temporary folder. */
export default async function setup() {
  await bundleAll();
  const folder = mkdtempSync(join(tmpdir(), "selvedge-test-"));
  process.env.SELVEDGE_TEST_TMP = folder;
  process.env.SELVEDGE_TEST_WORKER = join(folder, "worker.js");
  await bundleWorker(PRODUCTION_ENTRY, process.env.SELVEDGE_TEST_WORKER);
  // A synchronous removal can block Vitest for so long that it reports a timeout in stopping its last worker.
  return () => rm(folder, { recursive: true, force: true, maxRetries: 3 });
}
