import { Command } from "commander";
import { addDeployCommands } from "./commands/deploy.ts";
import { addDoctorCommands } from "./commands/doctor.ts";
import { addEventsCommands } from "./commands/events.ts";
import { addGcCommands } from "./commands/gc.ts";
import { addLogsCommands } from "./commands/logs.ts";
import { addMountCommands } from "./commands/mount.ts";
import { addServeCommands } from "./commands/serve.ts";
import { addSiteCommands } from "./commands/site.ts";
import { CliError } from "./failure.ts";

const program = new Command("selvedge").option("--json", "print JSON, for scripts");
for (const add of [
  addServeCommands,
  addMountCommands,
  addSiteCommands,
  addEventsCommands,
  addLogsCommands,
  addGcCommands,
  addDeployCommands,
  addDoctorCommands,
]) {
  add(program);
}

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CliError)) throw error;
  console.error(`selvedge: ${error.message}`);
  process.exitCode = error.exitCode;
}
