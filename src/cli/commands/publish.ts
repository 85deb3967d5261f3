import { type Command, Option } from "commander";
import { siteHost } from "../../client/access/site-records.ts";
import { withConcurrencyFlags, withSelectionFlags } from "../files/flags.ts";
import { examples } from "../output.ts";
import { publish } from "../publish/publish.ts";

export function addPublishCommands(program: Command): void {
  const command = program
    .command("publish")
    .description("upload a built site's changed files, make it public, and print its address")
    .argument("<folder>", "the built site")
    .argument("<location>", "s3://BUCKET[/PREFIX]; the bucket is made if it is new")
    .option("--dns <host>", "print the records that serve it on this host", siteHost)
    .option("--tls", "with --dns: redirect plain HTTP to HTTPS")
    .option("--delete", "afterwards, delete the objects that the folder no longer has")
    .option("--hidden", "also publish files and folders whose names start with a dot")
    .addOption(new Option("--no-share", "only upload, for a site that has its address already").conflicts("dns"));
  withConcurrencyFlags(withSelectionFlags(command))
    .addHelpText(
      "after",
      examples(
        "selvedge publish dist s3://site --dns www.example.com",
        "selvedge publish dist s3://site --delete --no-share",
      ),
    )
    .action(publish);
}
