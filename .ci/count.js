// count.js FOLDER [FAILED_STEP]...: adds up the Vitest reports in FOLDER into one closing line, and sets the exit code.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const [folder, ...failedSteps] = process.argv.slice(2);
const reports = readdirSync(folder)
  .filter((name) => name.endsWith(".json"))
  .map((name) => JSON.parse(readFileSync(join(folder, name), "utf8")));
const total = (field) => reports.reduce((sum, report) => sum + report[field], 0);

const passed = total("numPassedTests");
const skipped = total("numPendingTests") + total("numTodoTests");
// A step can fail with no failed test: the linter, or a test file that does not load.
const failed = Math.max(total("numFailedTests"), failedSteps.length);

if (failedSteps.length > 0) console.log(`Failed steps: ${failedSteps.join(", ")}`);
console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;
