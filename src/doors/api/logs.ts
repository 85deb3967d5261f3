import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import type { ParsedBody, ReplyBody } from "../../protocol/api/route.ts";
import { dayOf } from "../../services/logs/layout.ts";
import type { LedgerStatus } from "../../services/logs/ledger/setup.ts";
import { BucketLogging } from "../logging/configure.ts";
import { LogReading } from "../logging/reading.ts";
import { bearerToken } from "./callers.ts";
import { type BucketCall, type Handler, handle, isoTime } from "./handler.ts";

type StatusReply = ReplyBody<typeof API.getLogging>;
type ProgressReply = Omit<NonNullable<StatusReply["loki"]>, "url">;
type TargetRequest = NonNullable<ParsedBody<typeof API.enableLogging>["target"]>;

function progressReply({ waiting, sentAt, failure }: LedgerStatus["progress"]["target"]): ProgressReply {
  const lastFailure = failure && { at: isoTime(failure.at), message: failure.message };
  return { waiting, lastSentAt: isoTime(sentAt), lastFailure };
}

async function statusReply(bucket: string, logging: BucketLogging): Promise<StatusReply> {
  const status = await logging.status();
  if (!status) return { bucket, enabled: false };
  const { target, loki } = status.destinations;
  return {
    bucket,
    enabled: true,
    since: isoTime(status.since),
    // Each field is named, so that the sealed grant is never sent.
    target: target && {
      bucket: target.bucket,
      prefix: target.prefix,
      format: target.format,
      partition: target.partition,
      maxObjectTtlSeconds: target.maxObjectTtlSeconds,
      ...progressReply(status.progress.target),
    },
    loki: loki && { url: loki.shownUrl, orgId: loki.orgId, ...progressReply(status.progress.loki) },
  };
}

/** Checks that the caller manages the bucket, makes the change if there is one, and returns the new status. */
async function manage(
  { context, caller, params: { bucket: name } }: BucketCall,
  change?: (logging: BucketLogging) => Promise<void>,
): Promise<StatusReply> {
  authorise(caller, { permission: "manage", bucket: { name, projectId: caller.projectId } });
  return context.buckets.use(name, async (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    const logging = new BucketLogging(context, bucket);
    await change?.(logging);
    return statusReply(name, logging);
  });
}

/** Turning a bucket's access log on and off, and reading its records and the usage counted from them. */
export const logHandlers: Handler[] = [
  handle(API.getLogging, (call) => manage(call)),

  handle(API.enableLogging, (call) => {
    const { target, loki } = call.body();
    return manage(call, async (logging) => {
      const checked = ({ grant, ...place }: TargetRequest): ReturnType<BucketLogging["target"]> =>
        logging.target(place, grant || bearerToken(call.context));
      await logging.turnOn({ target: target && (await checked(target)), loki: loki && logging.loki(loki) });
    });
  }),

  handle(API.disableLogging, (call) => manage(call, (logging) => logging.turnOff())),

  handle(API.readLogs, ({ context, caller, params, query }) => {
    const reading = new LogReading(context, caller);
    const { since, until, prefix, cursor } = query();
    return reading.records(
      params.bucket,
      { since: isoTime(since), until: isoTime(until), prefix },
      cursor || undefined,
    );
  }),

  handle(API.getUsage, async ({ context, caller, query }) => {
    const reading = new LogReading(context, caller);
    const { bucket, since, until, cursor, ...grouping } = query();
    const firstDay = since === undefined ? `${dayOf(Date.now()).slice(0, 8)}01` : dayOf(since);
    const lastDay = dayOf((until ?? Date.now() + 1) - 1);
    if (lastDay < firstDay) {
      throw new ServiceError("InvalidArgument", `"until" must be after "since", which is ${firstDay}.`);
    }
    const page = await reading.usage(bucket || undefined, { firstDay, lastDay, ...grouping }, cursor || undefined);
    return { firstDay, lastDay, ...page };
  }),
];
