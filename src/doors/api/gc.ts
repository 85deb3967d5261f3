import { Buffer } from "node:buffer";
import * as v from "valibot";
import { authorise } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import type { Run } from "../../services/gc/collector/runs.ts";
import { beginCollection, collectionStatus } from "../../services/gc/control.ts";
import { fsckPage } from "../../services/gc/fsck.ts";
import type { Stage } from "../../services/gc/step.ts";
import type { AuditPosition } from "../../store/catalog/audit.ts";
import { callerOf, isoTime, jsonBody, type Route, requireOperator } from "./route.ts";

const fsckRequest = v.strictObject({
  prefix: v.optional(v.string(), ""),
  deep: v.optional(v.boolean(), false),
  cursor: v.optional(v.string()),
});
const integer = v.pipe(v.number(), v.safeInteger());
const position = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ key: v.string(), rank: integer, offset: v.pipe(integer, v.minValue(0)) }),
);

function present({ startedAt, finishedAt, seed, ...run }: Run, stage: Stage | undefined): object {
  const running = finishedAt === undefined;
  return {
    ...run,
    state: running ? "running" : run.failure === undefined ? "finished" : "failed",
    stage: running ? stage : undefined,
    startedAt: isoTime(startedAt),
    finishedAt: isoTime(finishedAt),
  };
}

function positionIn(cursor: string): AuditPosition {
  const parsed = v.safeParse(position, Buffer.from(cursor, "base64url").toString());
  if (parsed.success) return parsed.output;
  throw new ServiceError("InvalidArgument", "The cursor is not one that this route gave.");
}

/** Collections are the operator's. A check of a bucket is open to whoever may read and list it. */
export const gcRoutes: Route[] = [
  {
    method: "GET",
    path: "/v1/gc",
    async run({ context }) {
      requireOperator(context);
      const { nextAt, stage, runs } = await collectionStatus(context.platform);
      return { enabled: nextAt !== undefined, nextAt: isoTime(nextAt), runs: runs.map((run) => present(run, stage)) };
    },
  },
  {
    method: "POST",
    path: "/v1/gc/runs",
    async run({ context }) {
      requireOperator(context);
      const { dryRun } = await jsonBody(context, v.strictObject({ dryRun: v.optional(v.boolean(), false) }));
      const run = await beginCollection(context.platform, dryRun);
      return Response.json(present(run, "scan"), { status: 202 });
    },
  },
  {
    method: "POST",
    path: "/v1/buckets/:bucket/fsck",
    async run({ context, param }) {
      const principal = await callerOf(context);
      const { prefix, deep, cursor } = await jsonBody(context, fsckRequest);
      const from = cursor === undefined ? undefined : positionIn(cursor);
      const { next, ...page } = await context.buckets.use(param("bucket"), (bucket) => {
        authorise(principal, { permission: "list", bucket, prefix });
        authorise(principal, { permission: "read", bucket, prefix });
        if (bucket.kind === "native") return fsckPage(context.platform, bucket.id, { prefix, deep, from });
        throw new ServiceError(
          "NotImplemented",
          "A mounted bucket has no pieces to check: its bytes are at its origin.",
        );
      });
      return { ...page, cursor: next && Buffer.from(JSON.stringify(next)).toString("base64url") };
    },
  },
];
