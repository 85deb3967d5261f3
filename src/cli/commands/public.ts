import type { Command } from "commander";
import { connect } from "../credentials.ts";
import { formatLocation, parseLocation } from "../location.ts";
import { examples, note, report } from "../output.ts";
import { sharedPrefix } from "../share/target.ts";

async function makePublic(text: string): Promise<void> {
  const location = parseLocation(text);
  const { bucket } = location;
  const client = await connect();
  const prefix = await sharedPrefix(client, location, true);
  const { url } = await client.makePublic(bucket, prefix);
  const place = formatLocation({ bucket, key: prefix });
  report({ bucket, prefix, public: true, url }, `Anyone can now read ${place}, at ${url}`);
  note(`To undo it: selvedge private ${place}`);
}

async function makePrivate(text: string): Promise<void> {
  const location = parseLocation(text);
  const { bucket, key: prefix } = location;
  await (await connect()).makePrivate(bucket, prefix);
  report({ bucket, prefix, public: false }, `${formatLocation(location)} is private.`);
  note("Caches may serve it for up to the server's AUTH_TTL_SECONDS (60 by default).");
  note("Links and sites still work, and so does an object's own public ACL.");
}

export function addPublicCommands(program: Command): void {
  program
    .command("public")
    .description("let anyone read a bucket, a folder or an object at its S3 address, without listing it")
    .argument("<location>", "s3://BUCKET[/PREFIX]")
    .addHelpText("after", examples("selvedge public s3://assets", "selvedge public s3://photos/2030/"))
    .action(makePublic);
  program
    .command("private")
    .description('undo "selvedge public" for a location and all that is in it')
    .argument("<location>", "s3://BUCKET[/PREFIX]")
    .addHelpText("after", examples("selvedge private s3://photos/2030/"))
    .action(makePrivate);
}
