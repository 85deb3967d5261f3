import type { Command } from "commander";
import { siteHost } from "../../client/access/site-records.ts";
import { Grant, siteRecords, zoneText } from "../../client/index.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { connect } from "../credentials.ts";
import { parseLocation } from "../location.ts";
import { examples, fields, note, report, table } from "../output.ts";
import { restrictionOf, type ScopeFlags, scopeCells, warnIfNarrower, withScopeFlags } from "../share/scope.ts";
import { sharedPrefix } from "../share/target.ts";

interface ShareFlags extends ScopeFlags {
  url?: boolean;
  dns?: string;
  tls?: boolean;
}

async function share(text: string, { url: wantsUrl, dns: host, tls, ...scope }: ShareFlags): Promise<void> {
  const location = parseLocation(text);
  const { bucket } = location;
  if (tls && !host) throw new CliError("--tls is for a site. Add --dns HOST.", EXIT.usage);
  const client = await connect();
  if (wantsUrl && !(await client.info()).linkUrl) {
    throw new CliError("This server has no host for links. Its operator can name one in LINK_HOSTS.");
  }
  const prefix = await sharedPrefix(client, location, !scope.allow?.includes("write"));
  const made = await client.share(bucket, prefix, { ...restrictionOf(scope), public: Boolean(wantsUrl || host) });
  const { endpoint, region, accessGrant, accessKeyId, secretAccessKey, fingerprint, siteTarget, url, rawUrl } = made;
  const granted = Grant.parse(accessGrant).inspect();
  warnIfNarrower(scope, granted);

  const keys = { endpoint, region, accessGrant, accessKeyId, secretAccessKey, fingerprint };
  const shown = { ...keys, ...(wantsUrl && { url, rawUrl }) };
  const zone = host && zoneText(siteRecords({ host, bucket, prefix, accessKeyId, siteTarget, tls }));
  const summary = fields({ ...scopeCells(granted), ...shown });
  const { allow, paths, notBefore, notAfter, maxObjectTtlSeconds } = granted;
  // With --dns, standard output is the records alone, so that it can be appended to a zone file.
  report({ ...shown, allow, paths, notBefore, notAfter, maxObjectTtlSeconds, zone }, zone?.trimEnd() ?? summary);
  if (zone) note(`\n${summary}\n\nAdd the records to your DNS, then run: selvedge site check ${host}`);
  note(`${zone ? "" : "\n"}To withdraw it: selvedge revoke ${fingerprint}`);
}

async function listShares({ all }: { all?: boolean }): Promise<void> {
  const now = new Date();
  const every = await Array.fromAsync((await connect()).listShares());
  const shares = every
    .map((entry) => ({ ...entry, expired: (entry.notAfter ?? now) < now }))
    .filter(({ revoked, expired }) => all || !(revoked || expired))
    .sort((a, b) => a.createdAt.getTime() - b.createdAt.getTime());
  const rows = shares.map((entry) => {
    const { allow, paths, notAfter } = scopeCells(entry);
    const live = (entry.notBefore ?? now) > now ? "not yet" : "live";
    const state = entry.revoked ? "revoked" : entry.expired ? "expired" : live;
    return [entry.fingerprint, entry.createdAt, state, entry.public, allow, notAfter, paths];
  });
  const headings = ["FINGERPRINT", "CREATED", "STATE", "PUBLIC", "ALLOW", "UNTIL", "PATHS"];
  report({ shares }, rows.length > 0 ? table(headings, rows) : "");
  if (every.length === 0) note('Nothing is shared. "selvedge share" shares a bucket, a folder or an object.');
  if (every.length > shares.length) note(`--all also lists the ${every.length - shares.length} revoked or expired.`);
}

async function revoke(text: string): Promise<void> {
  const target = /^https?:\/\/[^/]+\/(?:s|raw)\/([^/]+)/.exec(text)?.[1] ?? text;
  const { fingerprint } = await (await connect()).revoke(target);
  report({ fingerprint, revoked: true }, `Revoked ${fingerprint}, and all that was shared from it.`);
  note("Caches may honour it for up to the server's AUTH_TTL_SECONDS (60 by default).");
}

export function addShareCommands(program: Command): void {
  withScopeFlags(program.command("share"), "read,list")
    .description("make a narrower key, a link or a site for a bucket, a folder or an object")
    .argument("<location>", "s3://BUCKET[/PREFIX]")
    .option("--url", "make the key public, and print its links")
    .option("--dns <host>", "make the key public, and print the records that serve it as a site", siteHost)
    .option("--tls", "with --dns: redirect plain HTTP to HTTPS")
    .addHelpText(
      "after",
      examples(
        "selvedge share s3://photos/2030/ --url --not-after +7d",
        "selvedge share s3://site --dns www.example.com >> .selvedge/zone.txt",
        "selvedge share s3://inbox/ada/ --allow write --max-object-ttl 30d --json > ada.json",
      ),
    )
    .action(share);
  program
    .command("shares")
    .description("list the keys that were shared from your grant")
    .option("--all", "also those that are revoked or expired")
    .addHelpText("after", examples("selvedge shares --all"))
    .action(listShares);
  program
    .command("revoke")
    .description("revoke something that was shared from your grant, and all that was shared from it")
    .argument("<target>", "an access key ID, a grant, a fingerprint or a link")
    .addHelpText("after", examples("selvedge revoke 3f9a1c0e5b7d2468"))
    .action(revoke);
}
