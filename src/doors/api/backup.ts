import * as v from "valibot";
import { ServiceError } from "../../base/errors.ts";
import { bucketShape, hex, logDestinationsShape, PIECES_A_CHECK, pieceShape } from "../../protocol/backup/shapes.ts";
import { changeShape, positionShape, schemaShape } from "../../protocol/backup/tables.ts";
import { Deployment } from "../../services/backup/deployment.ts";
import { faultsOfPieces } from "../../services/gc/fsck.ts";
import type { Tenant } from "../../services/logs/settings.ts";
import { type Call, jsonBody, type Route, requireOperator } from "./route.ts";

const BUCKETS_A_PAGE = 1000;
const MAX_PAGE_BYTES = 8 * 1024 * 1024;
const MAX_PIECE_BYTES = 64 * 1024 * 1024;

const [id, md5, pieceId] = [hex(32), hex(32), hex(64)];
const databaseName = v.union([v.literal("registry"), id]);
const pieceCheck = v.strictObject({
  pieces: v.pipe(v.array(pieceShape), v.maxLength(PIECES_A_CHECK)),
  deep: v.boolean(),
  liveOnly: v.boolean(),
});

function checked(name: string, value: string | null, shape: v.GenericSchema<string>): string {
  if (v.is(shape, value)) return value;
  throw new ServiceError("InvalidArgument", `The ${name} is missing or malformed.`);
}

function tenantOf({ param }: Call): Tenant {
  return { projectId: checked("project id", param("project"), id), bucket: param("name") };
}

interface BackupCall extends Call {
  deployment: Deployment;
  database(): ReturnType<Deployment["database"]>;
  bucketId(): string;
}

function route(method: Route["method"], path: string, run: (call: BackupCall) => Promise<unknown>): Route {
  return {
    method,
    path: `/v1/backup/${path}`,
    async run(call) {
      requireOperator(call.context);
      const deployment = new Deployment(call.context.platform);
      const result = await run({
        ...call,
        deployment,
        database: () => deployment.database(checked("database", call.param("database"), databaseName)),
        bucketId: () => checked("bucket id", call.param("bucket"), id),
      });
      return result ?? {};
    },
  };
}

/** What `selvedge backup` calls. All of it needs the admin token. */
export const backupRoutes: Route[] = [
  route("GET", "keys", async ({ deployment }) => ({ keyChecks: deployment.keyChecks() })),
  route("POST", "keys", async ({ deployment, context }) => {
    deployment.checkKeys((await jsonBody(context, v.strictObject({ keyChecks: v.array(v.string()) }))).keyChecks);
  }),

  route("GET", "buckets", async ({ deployment, query }) => {
    const { buckets, next } = await deployment.buckets(query.get("cursor") ?? "", BUCKETS_A_PAGE);
    return { buckets, cursor: next };
  }),
  route("POST", "buckets", async ({ deployment, context }) => {
    const { bucket, dryRun } = await jsonBody(context, v.strictObject({ bucket: bucketShape, dryRun: v.boolean() }));
    await (dryRun ? deployment.checkPlaceFor(bucket) : deployment.reinstate(bucket));
  }),
  route("DELETE", "buckets/:bucket", ({ deployment, bucketId }) => deployment.close(bucketId())),

  route("GET", "logging/:project/:name", (call) => call.deployment.logDestinations(tenantOf(call))),
  route("PUT", "logging/:project/:name", async (call) => {
    await call.deployment.setLogDestinations(tenantOf(call), await jsonBody(call.context, logDestinationsShape));
  }),

  route("POST", "databases/:database/exports", ({ database }) => database().export.begin()),
  route("POST", "databases/:database/exports/:id", async ({ database, context, param }) => {
    const shape = v.strictObject({ cursor: v.union([v.strictObject({ note: v.number() }), positionShape]) });
    return database().export.page(param("id"), (await jsonBody(context, shape)).cursor);
  }),
  route("DELETE", "databases/:database/exports/:id", ({ database, param }) => database().export.end(param("id"))),

  route("POST", "databases/:database/imports", async ({ database, context }) => {
    const { schema } = await jsonBody(context, v.strictObject({ schema: schemaShape }), MAX_PAGE_BYTES);
    return { id: await database().import.begin(schema) };
  }),
  route("PUT", "databases/:database/imports/:id", async ({ database, context, param }) => {
    const shape = v.strictObject({ page: v.number(), changes: v.array(changeShape) });
    const { page, changes } = await jsonBody(context, shape, MAX_PAGE_BYTES);
    await database().import.load(param("id"), page, changes);
  }),
  route("POST", "databases/:database/imports/:id", ({ database, param }) => database().import.finish(param("id"))),

  route("POST", "pieces/:bucket", async ({ context, bucketId }) => {
    const { pieces, ...options } = await jsonBody(context, pieceCheck);
    return { faults: Object.fromEntries(await faultsOfPieces(context.platform, bucketId(), pieces, options)) };
  }),
  route("GET", "pieces/:bucket/:piece", async ({ deployment, bucketId, param }) => {
    const body = await deployment.readPiece(bucketId(), checked("piece id", param("piece"), pieceId));
    return new Response(body, { headers: { "content-type": "application/octet-stream" } });
  }),
  route("PUT", "pieces/:bucket/:piece", async ({ deployment, context: { request }, bucketId, param, query }) => {
    const length = Number(request.headers.get("content-length"));
    if (!request.body || !(length > 0 && length <= MAX_PIECE_BYTES)) {
      throw new ServiceError("InvalidArgument", `A piece needs a Content-Length from 1 to ${MAX_PIECE_BYTES}.`);
    }
    const piece = checked("piece id", param("piece"), pieceId);
    await deployment.writePiece(bucketId(), piece, request.body, checked("md5", query.get("md5"), md5));
  }),
];
