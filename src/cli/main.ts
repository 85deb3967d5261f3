/// <reference lib="esnext.array" />
import { Command, CommanderError } from "commander";
import { version } from "../../package.json";
import { EXIT } from "../local/failure.ts";
import { addAccessCommands } from "./commands/access.ts";
import { addBackupCommands } from "./commands/backup.ts";
import { addBucketCommands } from "./commands/buckets.ts";
import { addDeployCommands } from "./commands/deploy.ts";
import { addDoctorCommands } from "./commands/doctor.ts";
import { addEnvCommands } from "./commands/env.ts";
import { addEventsCommands } from "./commands/events.ts";
import { addGcCommands } from "./commands/gc.ts";
import { addLogsCommands } from "./commands/logs.ts";
import { addMountCommands } from "./commands/mount.ts";
import { addObjectCommands } from "./commands/objects.ts";
import { addProjectCommands } from "./commands/project.ts";
import { addPublicCommands } from "./commands/public.ts";
import { addPublishCommands } from "./commands/publish.ts";
import { addQueueCommands } from "./commands/queue.ts";
import { addServeCommands } from "./commands/serve.ts";
import { addShareCommands } from "./commands/share.ts";
import { addSiteCommands } from "./commands/site.ts";
import { addTransferCommands } from "./commands/transfers.ts";
import { explain } from "./explain.ts";
import { reportError, stopsWhenOutputCloses } from "./output.ts";

// Commands made with `program.command()` inherit these settings.
const program = new Command("selvedge")
  .description("An S3 endpoint, share links and static sites in one Cloudflare Worker")
  .version(version)
  .option("--json", "print JSON, for scripts")
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: () => {} })
  .exitOverride();

for (const add of [
  addServeCommands,
  addBucketCommands,
  addObjectCommands,
  addTransferCommands,
  addQueueCommands,
  addPublishCommands,
  addShareCommands,
  addPublicCommands,
  addAccessCommands,
  addProjectCommands,
  addEnvCommands,
  addMountCommands,
  addSiteCommands,
  addEventsCommands,
  addLogsCommands,
  addGcCommands,
  addBackupCommands,
  addDeployCommands,
  addDoctorCommands,
]) {
  add(program);
}

// EPIPE means that the reader has gone, as in `selvedge ls | head`.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") {
    reportError(explain(error));
    process.exit(EXIT.failed);
  }
  if (stopsWhenOutputCloses()) process.exit();
});
process.stderr.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError && /^commander\.(help|version)/.test(error.code)) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else {
    const explanation = explain(error);
    reportError(explanation);
    process.exitCode = explanation.exitCode;
  }
}
