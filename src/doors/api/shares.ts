import { API } from "../../protocol/api/contract.ts";
import { permissionsOf } from "../../protocol/grants/caveat.ts";
import { fingerprintOf, isFingerprint } from "../../protocol/grants/key-id.ts";
import { type Handler, handle, isoTime } from "./handler.ts";

const PAGE = 200;

/** A grant's holder can list and revoke the grants that were narrowed from it. */
export const shareHandlers: Handler[] = [
  handle(API.listShares, async ({ context, caller, query }) => {
    const shares = await context.directory.shares(caller, query().cursor ?? "", PAGE);
    return {
      shares: shares.map(({ scope, createdAt, ...share }) => ({
        ...share,
        createdAt: isoTime(createdAt),
        allow: permissionsOf(scope),
        paths: scope.paths,
        notBefore: isoTime(scope.notBefore),
        notAfter: isoTime(scope.notAfter),
        maxObjectTtlSeconds: scope.maxObjectTtlSeconds,
      })),
      cursor: shares[PAGE - 1]?.fingerprint,
    };
  }),

  handle(API.revoke, async ({ context, caller, body }) => {
    const { target } = body();
    await context.directory.revoke(caller, target);
    return { fingerprint: isFingerprint(target) ? target : fingerprintOf(target) };
  }),
];
