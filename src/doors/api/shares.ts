import * as v from "valibot";
import { fingerprintOf, isFingerprint } from "../../protocol/grants/key-id.ts";
import { callerOf, isoTime, jsonBody, type Route } from "./route.ts";

const PAGE = 200;

/** What a grant's holder can do about the grants that were narrowed from it. */
export const shareRoutes: Route[] = [
  {
    method: "GET",
    path: "/v1/shares",
    async run({ context, query }) {
      const shares = await context.directory.shares(await callerOf(context), query.get("cursor") ?? "", PAGE);
      return {
        shares: shares.map(({ scope: { allow, paths, notBefore, notAfter }, createdAt, ...share }) => ({
          ...share,
          createdAt: isoTime(createdAt),
          allow,
          paths,
          notBefore: isoTime(notBefore),
          notAfter: isoTime(notAfter),
        })),
        cursor: shares[PAGE - 1]?.fingerprint,
      };
    },
  },
  {
    method: "POST",
    path: "/v1/revoke",
    async run({ context }) {
      const caller = await callerOf(context);
      const { target } = await jsonBody(context, v.strictObject({ target: v.pipe(v.string(), v.trim()) }));
      await context.directory.revoke(caller, target);
      return { fingerprint: isFingerprint(target) ? target : fingerprintOf(target) };
    },
  },
];
