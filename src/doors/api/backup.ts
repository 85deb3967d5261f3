import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import { Deployment } from "../../services/backup/deployment.ts";
import { faultsOfPieces } from "../../services/gc/fsck.ts";
import type { Tenant } from "../../services/logs/settings.ts";
import type { RequestContext } from "../request-context.ts";
import { type Handler, handle } from "./handler.ts";

const BUCKETS_A_PAGE = 1000;

function deployment({ context }: { context: RequestContext }): Deployment {
  return new Deployment(context.platform);
}

function database(call: { context: RequestContext; params: { database: string } }): ReturnType<Deployment["database"]> {
  return deployment(call).database(call.params.database);
}

function tenantOf({ project, name }: { project: string; name: string }): Tenant {
  return { projectId: project, bucket: name };
}

/** The reply of a step that has no result. */
async function done(step: Promise<void> | void): Promise<object> {
  await step;
  return {};
}

export const backupHandlers: Handler[] = [
  handle(API.getKeyChecks, async (call) => ({ keyChecks: deployment(call).keyChecks() })),
  handle(API.checkKeys, (call) => done(deployment(call).checkKeys(call.body().keyChecks))),

  handle(API.listAllBuckets, async (call) => {
    const { buckets, next } = await deployment(call).buckets(call.query().cursor ?? "", BUCKETS_A_PAGE);
    return { buckets, cursor: next };
  }),
  handle(API.reinstateBucket, (call) => {
    const { bucket, dryRun } = call.body();
    return done(dryRun ? deployment(call).checkCanReinstate(bucket) : deployment(call).reinstate(bucket));
  }),
  handle(API.closeBucket, (call) => done(deployment(call).close(call.params.bucket))),

  handle(API.getLogDestinations, (call) => deployment(call).logDestinations(tenantOf(call.params))),
  handle(API.setLogDestinations, (call) =>
    done(deployment(call).setLogDestinations(tenantOf(call.params), call.body())),
  ),

  handle(API.beginExport, (call) => database(call).export.begin()),
  handle(API.readExport, (call) => database(call).export.page(call.params.id, call.body().cursor)),
  handle(API.endExport, (call) => done(database(call).export.end(call.params.id))),

  handle(API.beginImport, async (call) => ({ id: await database(call).import.begin(call.body().schema) })),
  handle(API.writeImport, (call) => {
    const { page, changes } = call.body();
    return done(database(call).import.load(call.params.id, page, changes));
  }),
  handle(API.finishImport, (call) => done(database(call).import.finish(call.params.id))),

  handle(API.checkPieces, async ({ context, params, body }) => {
    const { pieces, ...options } = body();
    return { faults: Object.fromEntries(await faultsOfPieces(context.platform, params.bucket, pieces, options)) };
  }),
  handle(API.readPiece, (call) => deployment(call).readPiece(call.params.bucket, call.params.piece)),
  handle(API.writePiece, (call) => {
    const { body, headers } = call.context.request;
    const { maxBodyBytes } = API.writePiece;
    const length = Number(headers.get("content-length"));
    if (!body || !(length > 0 && length <= maxBodyBytes)) {
      throw new ServiceError("InvalidArgument", `A piece needs a Content-Length from 1 to ${maxBodyBytes}.`);
    }
    return done(deployment(call).writePiece(call.params.bucket, call.params.piece, body, call.query().md5));
  }),
];
