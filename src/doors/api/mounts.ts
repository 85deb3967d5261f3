import * as v from "valibot";
import { authorise, refusalOf } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { checkBucketName } from "../../store/bucket-name.ts";
import type { Bucket } from "../../store/buckets.ts";
import { currentOrigin } from "../../store/origin/current-mount.ts";
import type { Mount } from "../../store/origin/mount.ts";
import { changedMount, MOUNT_CHANGES, NEW_MOUNT, newMount } from "../../store/origin/mount-requests.ts";
import { type Call, callerOf, isoTime, jsonBody, type Route } from "./route.ts";

const PAGE = 100;
const MAX_COUNTED_UPLOADS = 1000;

/** Names each field, so that the sealed keys cannot come along. */
function shown({ name, createdAt }: Pick<Bucket, "name" | "createdAt">, mount: Mount): object {
  const { endpoint, originBucket, prefix, region, virtualHost, readOnly, ttlSeconds, staleSeconds } = mount;
  const settings = { endpoint, originBucket, prefix, region, virtualHost, readOnly, ttlSeconds, staleSeconds };
  return { bucket: name, ...settings, createdAt: isoTime(createdAt) };
}

function nameTaken(name: string): ServiceError {
  return new ServiceError(
    "BucketAlreadyExists",
    `There is a bucket named ${name} already. Please choose another name.`,
  );
}

/** The mount in the route's path as it is now, for a caller who may manage it. */
async function managed({ context, param }: Call): Promise<{ bucket: Bucket; mount: Mount }> {
  const caller = await callerOf(context);
  return context.buckets.use(param("bucket"), async (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    const { mount } = await context.buckets.settings(bucket);
    if (!mount) throw new ServiceError("NotFound", `The bucket ${bucket.name} is not a mount.`);
    return { bucket, mount };
  });
}

/** Buckets whose objects are at another S3 service. A mount is a setting, so each route needs `manage` on its bucket. */
export const mountRoutes: Route[] = [
  {
    method: "POST",
    path: "/v1/mounts",
    async run({ context }) {
      const caller = await callerOf(context);
      const { bucket: name, ...asked } = await jsonBody(context, v.strictObject({ bucket: v.string(), ...NEW_MOUNT }));
      checkBucketName(name);
      const wanted = { name, projectId: caller.projectId, kind: "origin" } as const;
      authorise(caller, { permission: "manage", bucket: wanted });
      const mount = await newMount(context.platform, asked);
      const { bucket, created } = await context.buckets.create(wanted, { mount });
      if (!created) throw nameTaken(name);
      return Response.json(shown(bucket, mount), { status: 201 });
    },
  },
  {
    method: "GET",
    path: "/v1/mounts",
    async run({ context, query }) {
      const caller = await callerOf(context);
      const { buckets } = context;
      const names = caller.scope.paths?.map(({ bucket }) => bucket);
      const page = await buckets.list(caller.projectId, {
        kind: "origin",
        names,
        after: query.get("cursor") ?? "",
        limit: PAGE,
      });
      const mounts = await Promise.all(
        page
          .filter((bucket) => !refusalOf(caller, { permission: "manage", bucket }))
          .map(async (bucket) => {
            const mount = (await currentOrigin(context.platform, bucket.id))?.mount;
            return mount ? [shown(bucket, mount)] : [];
          }),
      );
      return { mounts: mounts.flat(), cursor: page[PAGE - 1]?.name };
    },
  },
  {
    method: "GET",
    path: "/v1/mounts/:bucket",
    async run(call) {
      const { bucket, mount } = await managed(call);
      return shown(bucket, mount);
    },
  },
  {
    method: "PATCH",
    path: "/v1/mounts/:bucket",
    async run(call) {
      const { context } = call;
      const { bucket, mount: before } = await managed(call);
      const mount = await changedMount(context.platform, before, await jsonBody(context, MOUNT_CHANGES));
      await context.buckets.configure(bucket, { mount });
      return shown(bucket, mount);
    },
  },
  {
    method: "DELETE",
    path: "/v1/mounts/:bucket",
    async run(call) {
      const { bucket } = await managed(call);
      const { entries } = await bucket.store.uploads.list({ prefix: "", limit: MAX_COUNTED_UPLOADS });
      await call.context.buckets.delete(bucket);
      return { bucket: bucket.name, unfinishedUploads: entries.length };
    },
  },
];
