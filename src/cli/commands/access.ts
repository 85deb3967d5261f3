import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import { Grant } from "../../client/index.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { decodeText } from "../../local/text-file.ts";
import { isKeyId } from "../../protocol/grants/key-id.ts";
import { connect } from "../credentials.ts";
import { type Location, parseLocation } from "../location.ts";
import { examples, fields, report } from "../output.ts";
import { restrictionOf, type ScopeFlags, scopeCells, warnIfNarrower, withScopeFlags } from "../share/scope.ts";

const GRANT_HELP = "a grant, or - to read one from standard input (default: yours)";

async function grantFrom(argument: string | undefined): Promise<Grant> {
  if (argument === undefined) return (await connect()).grant;
  if (isKeyId(argument)) {
    throw new CliError('That is a key ID, not a grant. "selvedge shares" shows what each key allows.', EXIT.usage);
  }
  const text = argument === "-" ? decodeText(await buffer(process.stdin), "standard input") : argument;
  // Mail and terminals wrap a line as long as a grant.
  return Grant.parse(text.replace(/\s+/g, ""));
}

async function inspect(argument: string | undefined): Promise<void> {
  const info = (await grantFrom(argument)).inspect();
  const { projectId, fingerprint, depth } = info;
  report(info, fields({ projectId, fingerprint, depth, ...scopeCells(info) }));
}

async function restrict(argument: string | undefined, flags: ScopeFlags & { path?: Location[] }): Promise<void> {
  const { path, ...scope } = flags;
  const paths = path?.map(({ bucket, key }) => ({ bucket, prefix: key }));
  const grant = (await grantFrom(argument)).restrict({ ...restrictionOf(scope), paths });
  warnIfNarrower(scope, grant.inspect());
  report({ accessGrant: String(grant), ...grant.inspect() }, String(grant));
}

async function register(argument: string | undefined, flags: { public?: boolean }): Promise<void> {
  const grant = await grantFrom(argument);
  const client = await connect();
  const { region } = await client.info();
  const keys = {
    endpoint: client.endpoint,
    region,
    accessGrant: String(grant),
    ...(await client.register(grant, flags)),
  };
  report(keys, fields(keys));
}

export function addAccessCommands(program: Command): void {
  const access = program.command("access").description("read, narrow and register access grants");
  access
    .command("inspect")
    .description("show what a grant allows, without asking the server")
    .argument("[grant]", GRANT_HELP)
    .addHelpText("after", examples("selvedge access inspect", "selvedge access inspect - < grant.txt"))
    .action(inspect);
  withScopeFlags(access.command("restrict"), "all that the grant has")
    .description("print a narrower grant, without asking the server")
    .argument("[grant]", GRANT_HELP)
    .option(
      "--path <location>",
      "only this bucket, folder or object; may be repeated",
      (text, earlier?: Location[]) => [...(earlier ?? []), parseLocation(text)],
    )
    .addHelpText(
      "after",
      examples("selvedge access restrict --allow read,list --path s3://photos/2030/ --not-after +1d"),
    )
    .action(restrict);
  access
    .command("register")
    .description("exchange a grant for an access key ID and secret")
    .argument("<grant>", "a grant, or - to read one from standard input")
    .option("--public", "let the key ID alone open links and sites")
    .addHelpText("after", examples("selvedge access restrict --allow read | selvedge access register -"))
    .action(register);
}
