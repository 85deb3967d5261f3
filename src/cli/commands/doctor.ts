import type { Command } from "commander";
import type { DoctorFlags } from "../doctor/doctor.ts";
import { parseBucket } from "../location.ts";
import { examples } from "../output.ts";

export function addDoctorCommands(program: Command): void {
  program
    .command("doctor")
    .description("test a running endpoint for the zone and proxy settings that break S3")
    .option("--endpoint <url>", "another address of the same server (default: the one in the credentials)")
    .option("--bucket <name>", "write the test objects in this bucket (default: a new one)", parseBucket)
    .addHelpText(
      "after",
      `\nIt writes about 10 MiB of test objects and deletes them. It exits with 1 if a check fails.\n${examples(
        "selvedge doctor",
        "SELVEDGE_CREDENTIALS=.selvedge-deploy/credentials.json selvedge doctor --json",
      )}`,
    )
    .action(async (flags: DoctorFlags) => {
      const { doctor } = await import("../doctor/doctor.ts");
      await doctor(flags);
    });
}
