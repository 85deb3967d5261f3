import type { Command } from "commander";
import { runCollection, showCollections } from "../gc/collection.ts";
import { fsck } from "../gc/fsck.ts";
import { parseLocation } from "../location.ts";
import { examples } from "../output.ts";

export function addGcCommands(program: Command): void {
  const gc = program.command("gc").description("collect the pieces that no object uses (needs the admin token)");

  gc.command("run")
    .description("run one whole collection, and wait for it")
    .option("--dry-run", "count what would go to the trash, and change nothing")
    .addHelpText(
      "after",
      `\nIf you stop waiting, the collection goes on. It exits with 1 if it reports a problem.\n${examples(
        "selvedge gc run --dry-run",
        "selvedge gc run --json",
      )}`,
    )
    .action(({ dryRun = false }: { dryRun?: boolean }) => runCollection(dryRun));

  gc.command("status")
    .description("show the schedule and the latest collections")
    .addHelpText("after", examples("selvedge gc status"))
    .action(showCollections);

  program
    .command("fsck")
    .description("check that every piece of every object and version is there")
    .argument("<location>", "s3://BUCKET, or s3://BUCKET/PREFIX")
    .option("--deep", "also read every piece, and check its digest")
    .addHelpText(
      "after",
      `\nIt changes nothing, and exits with 6 if an object is damaged.\n${examples(
        "selvedge fsck s3://photos",
        "selvedge fsck s3://photos/2026/ --deep",
      )}`,
    )
    .action((location: string, { deep = false }: { deep?: boolean }) => fsck(parseLocation(location), deep));
}
