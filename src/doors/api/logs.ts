import * as v from "valibot";
import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { LOG_FORMATS, PARTITIONS } from "../../protocol/api/log-destinations.ts";
import { dayOf } from "../../services/logs/layout.ts";
import type { LedgerStatus } from "../../services/logs/ledger/setup.ts";
import { DIMENSIONS, type Dimension } from "../../services/logs/ledger/usage-report.ts";
import { BucketLogging } from "../logging/configure.ts";
import { LogReading } from "../logging/reading.ts";
import { bearerToken, type Call, callerOf, isoTime, jsonBody, type Route } from "./route.ts";

const LOGGING = "/v1/buckets/:bucket/logging";
const MAX_DEPTH = 32;
const ISO_TIME = /^(\d{4}-\d\d-(\d\d))(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

const secret = v.optional(
  v.pipe(v.string(), v.trim(), v.maxLength(4096), v.regex(/^[ -~]*$/, "must be printable ASCII")),
);
const choices = v.strictObject({
  target: v.optional(
    v.strictObject({
      bucket: v.string(),
      prefix: v.optional(v.string(), ""),
      format: v.optional(v.picklist(LOG_FORMATS), "jsonl"),
      partition: v.optional(v.picklist(PARTITIONS)),
      grant: secret,
    }),
  ),
  loki: v.optional(v.strictObject({ url: v.string(), username: secret, password: secret, token: secret })),
});

function invalid(name: string, rule: string): ServiceError {
  return new ServiceError("InvalidArgument", `"${name}" must be ${rule}.`);
}

function timeOf({ query }: Call, name: string): number | undefined {
  const text = query.get(name);
  if (!text) return undefined;
  const [, day = "", date] = ISO_TIME.exec(text) ?? [];
  const time = Date.parse(text);
  // Date reads 30 February as a day in March.
  if (new Date(day).getUTCDate() === Number(date) && time >= 0) return time;
  throw invalid(name, "a date or a time with its zone, such as 2030-01-31 or 2030-01-31T18:00:00Z");
}

function dimensionsOf({ query }: Call): Dimension[] {
  const words = (query.get("by") ?? "day").split(",").filter((word) => word !== "" && word !== "bucket");
  const known = DIMENSIONS.filter((dimension) => words.includes(dimension));
  if (known.length < new Set(words).size) throw invalid("by", `some of bucket, ${DIMENSIONS.join(", ")}`);
  return known;
}

function depthOf({ query }: Call): number {
  const depth = Number(query.get("depth") ?? 1);
  if (Number.isInteger(depth) && depth >= 1 && depth <= MAX_DEPTH) return depth;
  throw invalid("depth", `a whole number from 1 to ${MAX_DEPTH}`);
}

function shownProgress({ waiting, sentAt, failure }: LedgerStatus["progress"]["target"]): object {
  const lastFailure = failure && { at: isoTime(failure.at), message: failure.message };
  return { waiting, lastSentAt: isoTime(sentAt), lastFailure };
}

async function shown(bucket: string, logging: BucketLogging): Promise<object> {
  const status = await logging.status();
  if (!status) return { bucket, enabled: false };
  const { target, loki } = status.destinations;
  return {
    bucket,
    enabled: true,
    since: isoTime(status.since),
    target: target && { ...target, sealedGrant: undefined, ...shownProgress(status.progress.target) },
    loki: loki && { url: loki.shownUrl, ...shownProgress(status.progress.loki) },
  };
}

/** Makes a change to a bucket's logging, for a caller who manages the bucket, and shows how it is then. */
async function manage({ context, param }: Call, change?: (logging: BucketLogging) => Promise<void>): Promise<object> {
  const caller = await callerOf(context);
  const name = param("bucket");
  authorise(caller, { permission: "manage", bucket: { name, projectId: caller.projectId } });
  return context.buckets.use(name, async (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    const logging = new BucketLogging(context, bucket);
    await change?.(logging);
    return shown(name, logging);
  });
}

async function turnOn(call: Call): Promise<object> {
  const { target, loki } = await jsonBody(call.context, choices);
  return manage(call, async (logging) => {
    const checked = async ({ grant, ...place }: NonNullable<typeof target>): ReturnType<BucketLogging["target"]> =>
      logging.target(place, grant || bearerToken(call.context));
    await logging.turnOn({ target: target && (await checked(target)), loki: loki && logging.loki(loki) });
  });
}

async function records(call: Call): Promise<object> {
  const { context, query } = call;
  const reading = new LogReading(context, await callerOf(context));
  const [since, until] = [isoTime(timeOf(call, "since")), isoTime(timeOf(call, "until"))];
  const prefix = query.get("prefix") ?? "";
  return reading.records(call.param("bucket"), { since, until, prefix }, query.get("cursor") || undefined);
}

async function usage(call: Call): Promise<object> {
  const { context, query } = call;
  const reading = new LogReading(context, await callerOf(context));
  const since = timeOf(call, "since");
  const firstDay = since === undefined ? `${dayOf(Date.now()).slice(0, 8)}01` : dayOf(since);
  const lastDay = dayOf((timeOf(call, "until") ?? Date.now() + 1) - 1);
  if (lastDay < firstDay) throw invalid("until", `after "since", which is ${firstDay}`);
  const wanted = { firstDay, lastDay, by: dimensionsOf(call), depth: depthOf(call), prefix: query.get("prefix") ?? "" };
  const page = await reading.usage(query.get("bucket") || undefined, wanted, query.get("cursor") || undefined);
  return { firstDay, lastDay, ...page };
}

/** Turning a bucket's access log on and off, and reading its records and the usage counted from them. */
export const logRoutes: Route[] = [
  { method: "GET", path: LOGGING, run: (call) => manage(call) },
  { method: "PUT", path: LOGGING, run: turnOn },
  { method: "DELETE", path: LOGGING, run: (call) => manage(call, (logging) => logging.turnOff()) },
  { method: "GET", path: "/v1/buckets/:bucket/logs", run: records },
  { method: "GET", path: "/v1/usage", run: usage },
];
