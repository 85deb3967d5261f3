import type { Principal } from "../../access/principal.ts";
import type { Permission } from "../../protocol/grants/caveat.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { ObjectRef } from "../../store/objects.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import type { RequestContext } from "../request-context.ts";
import type { Payload } from "./auth/proof.ts";
import type { S3Request } from "./request.ts";

export interface ServiceCall extends S3Request {
  context: RequestContext;
  /** Undefined for an unsigned request. */
  principal: Principal | undefined;
  payload: Payload;
}

export interface BucketCall extends ServiceCall {
  bucket: Bucket;
}

export interface ObjectCall extends BucketCall {
  ref: ObjectRef;
}

export interface ReadCall extends ObjectCall {
  object: StoredObject;
}

interface Route {
  method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** The query parameter that selects this operation. */
  subresource?: string;
  /** The header that selects it. */
  header?: string;
  /** The other query parameters that it takes. */
  parameters?: readonly string[];
  /** Checked before `run`, on the key, the `prefix`, or else the whole bucket. */
  needs: Permission | "see";
}

/** For a bucket that need not exist yet, `on` is "name". */
export interface ServiceOperation extends Route {
  on: "service" | "name";
  run(call: ServiceCall): Promise<Response>;
}

export interface BucketOperation extends Route {
  on: "bucket";
  /** It concerns only the keys under the request's `prefix`. */
  byPrefix?: true;
  /** The bucket's canned ACL can allow it for others. */
  byBucketAcl?: true;
  run(call: BucketCall): Promise<Response>;
}

export interface ObjectOperation extends Route {
  on: "object";
  byBucketAcl?: true;
  /** It may take longer than a client waits for a reply to begin. */
  slow?: true;
  run(call: ObjectCall): Promise<Response>;
}

/** An operation on an object that has been opened for it. The object's canned ACL can allow it for others. */
export interface ReadOperation extends Route {
  on: "content";
  needs: "read";
  readOptions(call: ObjectCall): ReadOptions;
  run(call: ReadCall): Promise<Response>;
}

/** A form carries its signature and its key in its body, so it authenticates and authorises the request itself. */
export interface FormOperation extends Omit<Route, "needs"> {
  on: "form";
  run(call: BucketCall): Promise<Response>;
}

export type Operation = ByTarget[keyof ByTarget];

interface ByTarget {
  service: ServiceOperation;
  name: ServiceOperation;
  bucket: BucketOperation;
  object: ObjectOperation;
  content: ReadOperation;
  form: FormOperation;
}

/**
 * Declares an operation. The door authorises it before `run`, and logs it under its name in the table.
 *
 * @example
 * export const deleteBucketCors = operation({
 *   method: "DELETE", on: "bucket", subresource: "cors", needs: "manage",
 *   async run({ context, bucket }) { … },
 * });
 */
export function operation<On extends Operation["on"]>(declared: { on: On } & ByTarget[On]): Operation {
  return declared;
}
