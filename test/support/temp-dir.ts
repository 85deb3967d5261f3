import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

let parent = process.env.SELVEDGE_TEST_TMP;

/** A new empty folder outside the checkout, removed when the run ends. */
export function tempDir(): string {
  if (!parent) {
    const own = mkdtempSync(join(tmpdir(), "selvedge-"));
    process.on("exit", () => rmSync(own, { recursive: true, force: true }));
    parent = own;
  }
  return mkdtempSync(join(parent, "t-"));
}
