import type { Command } from "commander";
import { siteHost } from "../../client/access/site-records.ts";
import { type SiteFinding, zoneText } from "../../client/index.ts";
import { counted } from "../../local/counted.ts";
import { EXIT } from "../../local/failure.ts";
import { connect } from "../credentials.ts";
import { parseBucket } from "../location.ts";
import { examples, oneLine, report } from "../output.ts";
import { spanSeconds } from "../quantities.ts";

const STATUS_WIDTH = 9;
const STEP_WIDTH = 11;

function describe({ id, status, detail, cure, records = [] }: SiteFinding): string {
  const label = (status === "failed" ? "FAILED" : status).padEnd(STATUS_WIDTH) + id.padEnd(STEP_WIDTH);
  const advice = [cure, ...records.map((each) => `  ${zoneText([each]).trimEnd()}`)];
  const under = advice.flatMap((line) => (line ? [" ".repeat(label.length) + line] : []));
  return [label + detail, ...under].map(oneLine).join("\n");
}

async function check(host: string, { strict }: { strict?: boolean }): Promise<void> {
  const result = await (await connect()).checkSite(host);
  const warnings = result.checks.filter(({ status }) => status === "warning").length;
  const verdict = `${host} is ${result.ok ? "ready" : "not ready"}${warnings > 0 ? `, with ${counted(warnings, "warning")}` : ""}.`;
  report(result, `${result.checks.map(describe).join("\n")}\n\n${verdict}`);
  if (!result.ok || (strict && warnings > 0)) process.exitCode = EXIT.failed;
}

async function cache(bucket: string, { stale }: { stale?: number }): Promise<void> {
  const client = await connect();
  const result = await (stale === undefined
    ? client.getSiteCache(bucket)
    : client.setSiteCache(bucket, { staleSeconds: stale }));
  const time =
    result.staleSeconds > 0
      ? `may be served stale for ${result.staleSeconds} seconds while they are refreshed`
      : "are never served stale";
  report(result, `Sites on ${bucket} ${time}.`);
}

export function addSiteCommands(program: Command): void {
  const site = program.command("site").description("work with static sites on custom domains");
  site
    .command("check")
    .description("check a site's DNS, key, root, index and rule files, and report what is wrong")
    .argument("<host>", "the name that visitors type", siteHost)
    .option("--strict", "also exit with 1 for a warning, such as a skipped rule")
    .addHelpText(
      "after",
      `\nIt exits with 1 if a check fails.\n${examples("selvedge site check www.example.com", "selvedge site check www.example.com --strict --json")}`,
    )
    .action(check);
  site
    .command("cache")
    .description("show or set how long a bucket's sites may be served stale while they are refreshed")
    .argument("<bucket>", "s3://BUCKET", parseBucket)
    .option("--stale <span>", "such as 10m or 1h, and at most 1d; 0 turns it off", (text) =>
      /^0[smhd]?$/.test(text) ? 0 : spanSeconds(text),
    )
    .addHelpText("after", examples("selvedge site cache s3://blog --stale 1h"))
    .action(cache);
}
