import { authorise, refusalOf } from "../../access/authorise.ts";
import { ServiceError } from "../../base/errors.ts";
import { API } from "../../protocol/api/contract.ts";
import type { ReplyBody } from "../../protocol/api/route.ts";
import { checkBucketName } from "../../store/bucket-name.ts";
import type { Bucket } from "../../store/buckets.ts";
import { currentOrigin } from "../../store/origin/current-mount.ts";
import type { Mount } from "../../store/origin/mount.ts";
import { changedMount, newMount } from "../../store/origin/mount-requests.ts";
import { type BucketCall, type Handler, handle, isoTime } from "./handler.ts";

const PAGE = 100;
const MAX_COUNTED_UPLOADS = 1000;

/** Each field is named, so that the sealed keys are never sent. */
function mountReply(
  { name, createdAt }: Pick<Bucket, "name" | "createdAt">,
  mount: Mount,
): ReplyBody<typeof API.getMount> {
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

/** Checks that the caller manages the bucket in the path, and reads its mount without a cache. */
function managedMount({ context, caller, params }: BucketCall): Promise<{ bucket: Bucket; mount: Mount }> {
  return context.buckets.use(params.bucket, async (bucket) => {
    authorise(caller, { permission: "manage", bucket });
    const { mount } = await context.buckets.settings(bucket);
    if (!mount) throw new ServiceError("NotFound", `The bucket ${bucket.name} is not a mount.`);
    return { bucket, mount };
  });
}

/** Buckets whose objects are at another S3 service. A mount is a setting, so each route needs `manage` on its bucket. */
export const mountHandlers: Handler[] = [
  handle(API.createMount, async ({ context, caller, body }) => {
    const { bucket: name, ...settings } = body();
    checkBucketName(name);
    const wanted = { name, projectId: caller.projectId, kind: "origin" } as const;
    authorise(caller, { permission: "manage", bucket: wanted });
    const mount = await newMount(context.platform, settings);
    const { bucket, created } = await context.buckets.create(wanted, { mount });
    if (!created) throw nameTaken(name);
    return mountReply(bucket, mount);
  }),

  handle(API.listMounts, async ({ context, caller, query }) => {
    const names = caller.scope.paths?.map(({ bucket }) => bucket);
    const after = query().cursor ?? "";
    const page = await context.buckets.list(caller.projectId, { kind: "origin", names, after, limit: PAGE });
    const mounts = await Promise.all(
      page
        .filter((bucket) => !refusalOf(caller, { permission: "manage", bucket }))
        .map(async (bucket) => {
          const mount = (await currentOrigin(context.platform, bucket.id))?.mount;
          return mount ? [mountReply(bucket, mount)] : [];
        }),
    );
    return { mounts: mounts.flat(), cursor: page[PAGE - 1]?.name };
  }),

  handle(API.getMount, async (call) => {
    const { bucket, mount } = await managedMount(call);
    return mountReply(bucket, mount);
  }),

  handle(API.updateMount, async (call) => {
    const { platform, buckets } = call.context;
    const { bucket, mount: before } = await managedMount(call);
    const mount = await changedMount(platform, before, call.body());
    await buckets.configure(bucket, { mount });
    return mountReply(bucket, mount);
  }),

  handle(API.deleteMount, async (call) => {
    const { bucket } = await managedMount(call);
    const { entries } = await bucket.store.uploads.list({ prefix: "", limit: MAX_COUNTED_UPLOADS });
    await call.context.buckets.delete(bucket);
    return { bucket: bucket.name, unfinishedUploads: entries.length };
  }),
];
