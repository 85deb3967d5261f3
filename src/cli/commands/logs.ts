import { type Command, InvalidArgumentError, Option } from "commander";
import { LOG_FORMATS } from "../../protocol/api/log-destinations.ts";
import { MAX_USAGE_DEPTH } from "../../protocol/api/logs.ts";
import { parseBucket, parseLocation } from "../location.ts";
import { type LoggingFlags, showLogging, turnLoggingOff, turnLoggingOn } from "../logs/logging.ts";
import { printRecords, type RecordFlags } from "../logs/records.ts";
import { COLUMNS, type Column, printUsage, type UsageFlags } from "../logs/usage.ts";
import { examples } from "../output.ts";
import { pastTime, spanSeconds, wholeNumber } from "../quantities.ts";

function columns(text: string): Column[] {
  const words = new Set(
    text
      .toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean),
  );
  const known = [...words].flatMap((word) => COLUMNS.filter((column) => column === word));
  if (known.length > 0 && known.length === words.size) return known;
  throw new InvalidArgumentError(`Give some of ${COLUMNS.join(", ")}, separated by commas.`);
}

function month(text: string): Date {
  if (/^2\d{3}-(0[1-9]|1[0-2])$/.test(text)) return new Date(`${text}-01`);
  throw new InvalidArgumentError("Give a month such as 2030-01.");
}

function addLoggingCommands(logging: Command): void {
  logging
    .command("on")
    .description("log a bucket's requests; the flags replace its earlier destinations")
    .argument("<bucket>", "s3://BUCKET", parseBucket)
    .option("--target <location>", "also deliver the files to s3://BUCKET/PREFIX")
    .addOption(new Option("--format <format>", "of the delivered files; jsonl unless given").choices(LOG_FORMATS))
    .option("--max-object-ttl <span>", "delete each delivered file after this long, such as 90d", spanSeconds)
    .option("--loki <url>", "also push each record to Grafana Loki")
    .option("--loki-org-id <id>", "Loki's tenant, sent as X-Scope-OrgID (default: PROJECT_ID_BUCKET)")
    .addHelpText(
      "after",
      `
Environment:
  SELVEDGE_TARGET_GRANT         a grant that may write to the target (default: your own)
  LOKI_USERNAME, LOKI_PASSWORD  or LOKI_BEARER_TOKEN
${examples(
  "selvedge logging on s3://videos",
  "selvedge logging on s3://videos --target s3://logs/videos/ --format s3",
  "selvedge logging on s3://videos --loki https://loki.example.com/loki/api/v1/push",
)}`,
    )
    .action((bucket: string, flags: LoggingFlags) => turnLoggingOn(bucket, flags));

  logging
    .command("off")
    .description("stop logging a bucket, and keep what has been recorded")
    .argument("<bucket>", "s3://BUCKET", parseBucket)
    .addHelpText("after", examples("selvedge logging off s3://videos"))
    .action((bucket: string) => turnLoggingOff(bucket));

  logging
    .command("status")
    .description("show whether a bucket is logged, and how its deliveries are going")
    .argument("<bucket>", "s3://BUCKET", parseBucket)
    .addHelpText("after", examples("selvedge logging status s3://videos"))
    .action((bucket: string) => showLogging(bucket));
}

export function addLogsCommands(program: Command): void {
  addLoggingCommands(program.command("logging").description("turn a bucket's access log on or off"));

  program
    .command("logs")
    .description("print a bucket's access log")
    .argument("<location>", "s3://BUCKET, or s3://BUCKET/PREFIX")
    .option("--since <time>", "from this time on (default: 1h)", pastTime)
    .addOption(new Option("--until <time>", "before this time").argParser(pastTime).conflicts("follow"))
    .option("-f, --follow", "go on printing records as they come")
    .addHelpText(
      "after",
      `\nWith --json it prints whole records, one a line.\n${examples(
        "selvedge logs s3://videos --follow",
        "selvedge logs s3://videos/trailers/ --since 2030-01-01 --until 2030-01-02 --json",
      )}`,
    )
    .action((location: string, flags: RecordFlags) => printRecords(parseLocation(location), flags));

  program
    .command("usage")
    .description("add up the requests, bytes sent and cache hits of logged buckets")
    .argument("[location]", "s3://BUCKET, or s3://BUCKET/PREFIX (default: every bucket)")
    .option("--by <columns>", `some of ${COLUMNS.join(", ")} (default: day,bucket)`, columns)
    .option("--depth <levels>", "how many folders a prefix has (default: 1)", wholeNumber(1, MAX_USAGE_DEPTH))
    .option("--since <time>", "from this day on (default: the first of this month)", pastTime)
    .option("--until <time>", "before this time", pastTime)
    .addOption(
      new Option("--month <month>", "one month, such as 2030-01").argParser(month).conflicts(["since", "until"]),
    )
    .option("--top <count>", "only the rows with the most bytes", wholeNumber(1, 1_000_000))
    .option("--csv", "print CSV that is safe to open in a spreadsheet")
    .addHelpText(
      "after",
      `\nUsage is counted in whole days, in UTC.\n${examples(
        "selvedge usage",
        "selvedge usage s3://videos --by key --top 10 --since 7d",
        "selvedge usage s3://videos/customers/ --by prefix --month 2030-01 --csv",
      )}`,
    )
    .action((location: string | undefined, flags: UsageFlags) =>
      printUsage(location === undefined ? undefined : parseLocation(location), flags),
    );
}
