import * as v from "valibot";
import { bucketParam, count, cursor, described, nextCursor, time } from "./fields.ts";
import type { Routes } from "./route.ts";

export const REGION = /^[\w-]{1,64}$/;

const DAY_SECONDS = 86_400;
const MAX_PREFIX_BYTES = 512;
/** An origin that keeps its objects as files may take a backslash for a slash. */
const DOT_SEGMENT = /(^|[/\\])\.\.?([/\\]|$)/;
const NEEDS = "`manage` on the bucket";

function word(pattern: RegExp, message: string): v.GenericSchema<string> {
  return v.pipe(v.string(), v.trim(), v.regex(pattern, message));
}

function seconds(most: number): v.GenericSchema<number> {
  const message = `must be a whole number of seconds from 0 to ${most}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(0, message), v.maxValue(most, message));
}

const key = word(/^[!-~]{1,512}$/, "must have 1 to 512 ASCII characters, and no space");
const prefix = v.pipe(
  v.string(),
  v.description("Mount only this folder of the origin's bucket."),
  v.check((text) => text.isWellFormed() && !DOT_SEGMENT.test(text), 'must be Unicode text with no "." or ".." segment'),
  v.maxBytes(MAX_PREFIX_BYTES, `must have at most ${MAX_PREFIX_BYTES} bytes`),
  // A prefix is a folder, or a mount of "logs" would reach "logs-private/" too.
  v.transform((text) => text.replace(/^\/+/, "").replace(/(?<=[^/])$/, "/")),
);

const settings = {
  endpoint: described(v.string(), "The origin's S3 address, without the bucket."),
  originBucket: word(/^\w[\w.:-]{0,254}$/, "must be a bucket's name alone, with no s3:// and no slash"),
  accessKeyId: key,
  secretAccessKey: key,
  region: v.optional(word(REGION, "must be a name such as us-east-1")),
  prefix: v.optional(prefix),
  virtualHost: v.optional(described(v.boolean(), "Name the origin's bucket in the host, and not in the path.")),
  readOnly: v.optional(v.boolean()),
  ttlSeconds: v.nullish(
    described(seconds(365 * DAY_SECONDS), "How long links and sites cache a name. `null` means CONTENT_TTL_SECONDS."),
  ),
  staleSeconds: v.optional(
    described(seconds(7 * DAY_SECONDS), "How long after that a cached copy is served while the origin fails."),
  ),
};

const newMount = v.strictObject({ bucket: described(v.string(), "The bucket's name here."), ...settings });

const unchangeable = v.optional(
  v.pipe(
    v.custom<never>(() => false, "cannot change: unmount the bucket, and mount it again"),
    v.metadata({ not: {}, description: "Cannot change." }),
  ),
);

/** Caches and unfinished uploads assume that a mount always points at the same objects. */
const mountChanges = v.partial(
  v.strictObject({ ...settings, endpoint: unchangeable, originBucket: unchangeable, prefix: unchangeable }),
);

export type ParsedNewMount = Omit<v.InferOutput<typeof newMount>, "bucket">;
export type ParsedMountChanges = v.InferOutput<typeof mountChanges>;

const mountInfo = v.object({
  bucket: v.string(),
  endpoint: v.string(),
  originBucket: v.string(),
  prefix: v.string(),
  region: v.string(),
  virtualHost: v.boolean(),
  readOnly: v.boolean(),
  ttlSeconds: v.optional(count),
  staleSeconds: count,
  createdAt: time,
});

export const MOUNT_ROUTES = {
  createMount: {
    method: "POST",
    path: "/v1/mounts",
    summary: "Mount a bucket of another S3 service",
    auth: "grant",
    needs: NEEDS,
    body: newMount,
    status: 201,
    reply: mountInfo,
  },
  listMounts: {
    method: "GET",
    path: "/v1/mounts",
    summary: "List the mounts that the caller may manage, up to 100 a page",
    auth: "grant",
    query: { cursor },
    reply: v.object({ mounts: v.array(mountInfo), cursor: nextCursor }),
  },
  getMount: {
    method: "GET",
    path: "/v1/mounts/:bucket",
    summary: "Get a mount's settings",
    auth: "grant",
    needs: NEEDS,
    params: bucketParam,
    reply: mountInfo,
  },
  updateMount: {
    method: "PATCH",
    path: "/v1/mounts/:bucket",
    summary: "Change a mount's keys or settings",
    auth: "grant",
    needs: NEEDS,
    params: bucketParam,
    body: mountChanges,
    reply: mountInfo,
  },
  deleteMount: {
    method: "DELETE",
    path: "/v1/mounts/:bucket",
    summary: "Remove a mount, without deleting anything at the origin",
    auth: "grant",
    needs: NEEDS,
    params: bucketParam,
    reply: v.object({
      bucket: v.string(),
      unfinishedUploads: described(count, "Multipart uploads that remain at the origin, counted up to 1,000."),
    }),
  },
} satisfies Routes;
