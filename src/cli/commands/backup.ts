import type { Command } from "commander";
import type { CreateFlags } from "../backup/create.ts";
import type { SnapshotFlags } from "../backup/restore.ts";
import { parseBucket } from "../location.ts";
import { examples } from "../output.ts";
import { wholeNumber } from "../quantities.ts";

function fromSnapshot(command: Command): Command {
  return command
    .argument("<folder>", "the backup's folder")
    .option("--snapshot <name>", "use this snapshot (default: the newest)")
    .option("--bucket <name>", "only this bucket", parseBucket);
}

export function addBackupCommands(program: Command): void {
  const backup = program.command("backup").description("back up and restore a deployment (needs the admin token)");

  backup
    .command("create")
    .description("add a snapshot of the deployment to a folder, while it keeps serving")
    .argument("<folder>", "where the backup is kept; pieces that it has already are not copied again")
    .option("--no-pieces", "copy only the Registry and the Catalogs, and leave the bytes in R2")
    .option("--keep <count>", "then remove all but this many snapshots, and their pieces", wholeNumber(1, 10_000))
    .addHelpText(
      "after",
      `\nKeep SEALING_KEY elsewhere: it is not in the backup, and a restore needs it.\n${examples(
        "selvedge backup create /mnt/backup --keep 14",
      )}`,
    )
    .action(async (folder: string, flags: CreateFlags) =>
      (await import("../backup/create.ts")).createBackup(folder, flags),
    );

  backup
    .command("list")
    .description("list the snapshots in a folder")
    .argument("<folder>", "the backup's folder")
    .addHelpText("after", examples("selvedge backup list /mnt/backup"))
    .action(async (folder: string) => (await import("../backup/inspect.ts")).listSnapshots(folder));

  fromSnapshot(backup.command("verify"))
    .description("check every file of a snapshot against its digest")
    .addHelpText("after", examples("selvedge backup verify /mnt/backup"))
    .action(async (folder: string, flags: SnapshotFlags) =>
      (await import("../backup/inspect.ts")).verifySnapshot(folder, flags),
    );

  fromSnapshot(backup.command("restore"))
    .description("put the deployment, or one bucket, back as it was at a snapshot")
    .option("--replace", "undo what has changed on the server since")
    .option("--allow-missing", "go on though some pieces are neither in R2 nor in the backup")
    .addHelpText(
      "after",
      examples("selvedge backup restore /mnt/backup", "selvedge backup restore /mnt/backup --bucket photos --replace"),
    )
    .action(async (folder: string, flags: SnapshotFlags) =>
      (await import("../backup/restore.ts")).restoreBackup(folder, flags),
    );

  fromSnapshot(backup.command("repair"))
    .description("put back the pieces that R2 has lost, and change nothing else")
    .option("--deep", "read every piece in R2, to find damaged ones too")
    .addHelpText("after", examples("selvedge backup repair /mnt/backup --bucket photos"))
    .action(async (folder: string, flags: SnapshotFlags) =>
      (await import("../backup/restore.ts")).repairFromBackup(folder, flags),
    );
}
