import * as v from "valibot";
import type { ApiRequest, Client } from "../../client/index.ts";
import { counted } from "../../local/counted.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { connect } from "../credentials.ts";
import { formatLocation, parseLocation } from "../location.ts";
import { fields, note, report } from "../output.ts";

export interface LoggingFlags {
  target?: string;
  format?: string;
  loki?: string;
}

const progress = {
  waiting: v.number(),
  lastSentAt: v.optional(v.string()),
  lastFailure: v.optional(v.object({ at: v.string(), message: v.string() })),
};
const status = v.looseObject({
  bucket: v.string(),
  enabled: v.boolean(),
  since: v.optional(v.string()),
  target: v.optional(v.looseObject({ bucket: v.string(), prefix: v.string(), format: v.string(), ...progress })),
  loki: v.optional(v.looseObject({ url: v.string(), ...progress })),
});
type Status = v.InferOutput<typeof status>;

export function loggingOf(client: Client, bucket: string, request?: Omit<ApiRequest, "path">): Promise<Status> {
  return client.api({ ...request, path: `/v1/buckets/${encodeURIComponent(bucket)}/logging` }, status);
}

function progressText(destination: Status["target" | "loki"]): string | undefined {
  if (!destination) return undefined;
  const { waiting, lastSentAt, lastFailure } = destination;
  const backlog = waiting > 0 ? `; ${counted(waiting, "record")} waiting` : "";
  if (lastFailure) return `failed at ${lastFailure.at}${backlog}: ${lastFailure.message}`;
  return (lastSentAt ? `last at ${lastSentAt}` : "none yet") + backlog;
}

function show(shown: Status): void {
  const { bucket, enabled, since, target, loki } = shown;
  const summary = {
    Bucket: formatLocation({ bucket, key: "" }),
    Logging: enabled ? `on since ${since}` : "off",
    Target: target && `${formatLocation({ bucket: target.bucket, key: target.prefix })} (${target.format})`,
    Deliveries: progressText(target),
    Loki: loki?.url,
    Pushes: progressText(loki),
  };
  report(shown, fields(summary));
}

export async function turnLoggingOn(bucket: string, { target, format, loki }: LoggingFlags): Promise<void> {
  if (format && !target) throw new CliError("--format is for delivered files. Add --target.", EXIT.usage);
  const { SELVEDGE_TARGET_GRANT, LOKI_USERNAME, LOKI_PASSWORD, LOKI_BEARER_TOKEN } = process.env;
  const place = target === undefined ? undefined : parseLocation(target);
  const lokiKeys = { username: LOKI_USERNAME, password: LOKI_PASSWORD, token: LOKI_BEARER_TOKEN };
  const body = {
    target: place && { bucket: place.bucket, prefix: place.key, format, grant: SELVEDGE_TARGET_GRANT },
    loki: loki === undefined ? undefined : { url: loki, ...lokiKeys },
  };
  show(await loggingOf(await connect(), bucket, { method: "PUT", body }));
  note(`\nTo watch it: selvedge logs s3://${bucket} --follow`);
}

export async function turnLoggingOff(bucket: string): Promise<void> {
  show(await loggingOf(await connect(), bucket, { method: "DELETE" }));
}

export async function showLogging(bucket: string): Promise<void> {
  show(await loggingOf(await connect(), bucket));
}
