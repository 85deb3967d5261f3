import { type Command, Option } from "commander";
import * as v from "valibot";
import { CliError, EXIT } from "../../local/failure.ts";
import { connect, readCredentials } from "../credentials.ts";
import { examples, fields, note, report, table } from "../output.ts";
import { readServiceAccount } from "./service-account.ts";

const PATH = "/v1/destinations";

const destination = v.object({
  name: v.string(),
  arn: v.string(),
  type: v.string(),
  address: v.string(),
  spelling: v.string(),
  createdAt: v.string(),
  signingSecret: v.optional(v.string()),
});

interface AddFlags {
  webhook?: string;
  pubsub?: string;
  serviceAccount?: string;
  queue?: string;
  project?: string;
  spelling: string;
  replace?: boolean;
}

async function pubsubTarget(topic: string, file: string | undefined): Promise<object> {
  if (file === undefined) throw new CliError("--pubsub needs --service-account FILE.", EXIT.usage);
  const { projectId, ...account } = await readServiceAccount(file);
  if (/[/:]/.test(topic)) return { type: "pubsub", topic, ...account };
  if (projectId) return { type: "pubsub", topic: `projects/${projectId}/topics/${topic}`, ...account };
  throw new CliError(`${file} has no "project_id". Write --pubsub projects/PROJECT/topics/${topic}.`, EXIT.usage);
}

async function targetOf({ webhook, pubsub, serviceAccount, queue }: AddFlags): Promise<object> {
  if (webhook !== undefined) return { type: "webhook", url: webhook };
  if (pubsub !== undefined) return pubsubTarget(pubsub, serviceAccount);
  if (queue !== undefined) return { type: "queue", binding: queue };
  throw new CliError("Say where events go: --webhook URL, --pubsub TOPIC or --queue BINDING.", EXIT.usage);
}

/** A queue is the operator's to give. */
async function routeOf({ queue, project }: AddFlags): Promise<{ path: string; auth?: "admin" }> {
  if (queue === undefined && project === undefined) return { path: PATH };
  const owner = project ?? (await readCredentials()).projectId;
  if (!owner) throw new CliError("Name the project that gets the destination, with --project.", EXIT.usage);
  return { path: `/v1/projects/${encodeURIComponent(owner)}/destinations`, auth: "admin" };
}

async function add(name: string, flags: AddFlags): Promise<void> {
  const body = { name, spelling: flags.spelling, replace: flags.replace, ...(await targetOf(flags)) };
  const added = await (await connect()).api({ method: "POST", ...(await routeOf(flags)), body }, destination);
  report(added, fields({ Name: name, ARN: added.arn, Address: added.address, "Signing secret": added.signingSecret }));
  if (added.signingSecret) note("\nKeep the signing secret: the receiver checks each request with it.");
  if (!flags.replace) note(`To send a bucket's events there: selvedge events set s3://BUCKET --destination ${name}`);
}

async function list(): Promise<void> {
  const reply = await (await connect()).api({ path: PATH }, v.object({ destinations: v.array(destination) }));
  const rows = reply.destinations.map(({ name, type, address, spelling, arn }) => [name, type, address, spelling, arn]);
  report(reply, rows.length > 0 ? table(["NAME", "TYPE", "ADDRESS", "SPELLING", "ARN"], rows) : "No destinations.");
}

async function remove(name: string): Promise<void> {
  const path = `${PATH}/${encodeURIComponent(name)}`;
  const removed = await (await connect()).api({ method: "DELETE", path, idempotent: false }, destination);
  report(removed, `Removed ${removed.name}.`);
  note('A rule that names it keeps gathering events, which cannot arrive. "selvedge events unset" removes a rule.');
}

export function addDestinationCommands(program: Command): void {
  const group = program.command("destination").description("manage the places that bucket events can be sent to");
  group
    .command("add")
    .description("add a webhook, a Pub/Sub topic or a Cloudflare Queue")
    .argument("<name>")
    .addOption(new Option("--webhook <url>", "an HTTPS address").conflicts(["pubsub", "queue", "serviceAccount"]))
    .addOption(new Option("--pubsub <topic>", "projects/PROJECT/topics/TOPIC, or a topic in the key's project"))
    .option("--service-account <file>", "the JSON key of an account that may publish to the topic")
    .addOption(
      new Option("--queue <binding>", "a queue bound as QUEUE_*; needs the admin token").conflicts([
        "pubsub",
        "serviceAccount",
      ]),
    )
    .option("--project <name>", "add it to another project; needs the admin token")
    .addOption(
      new Option("--spelling <name>", "whose event source and bucket ARN to use")
        .choices(["storj", "aws"])
        .default("storj"),
    )
    .option("--replace", "change the destination with this name, keeping its ARN and signing secret")
    .addHelpText(
      "after",
      examples(
        "selvedge destination add transcoder --webhook https://example.com/hooks/storage",
        "selvedge destination add etl --pubsub projects/acme/topics/uploads --service-account key.json",
        "selvedge destination add thumbnails --queue QUEUE_THUMBNAILS --spelling aws",
      ),
    )
    .action(add);
  group.command("list").alias("ls").description("list the project's destinations").action(list);
  group.command("remove").alias("rm").description("remove a destination").argument("<name>").action(remove);
}
