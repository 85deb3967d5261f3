import { authorise } from "../../access/authorise.ts";
import type { Bucket } from "../../store/buckets.ts";
import { keepAliveReply } from "./keep-alive-reply.ts";
import type { BucketCall, ObjectCall, Operation, ServiceCall, ServiceOperation } from "./operation.ts";
import { checkOwner, openPermitted } from "./permit.ts";
import { checkKeyLength, invalidArgument } from "./request.ts";

function objectCall(call: BucketCall): ObjectCall {
  checkKeyLength(call.key);
  const versionId = call.query.get("versionId") ?? undefined;
  if (versionId === "") throw invalidArgument("versionId", "", "Version id cannot be the empty string.");
  call.context.trace.versionId = versionId;
  return { ...call, ref: { key: call.key, versionId } };
}

async function runOnBucket(operation: Exclude<Operation, ServiceOperation>, call: BucketCall): Promise<Response> {
  const { context, principal, bucket, key, query } = call;
  checkOwner(bucket, call.headers.get("x-amz-expected-bucket-owner"));
  if (operation.on === "form") return operation.run(call);
  if (operation.on === "content") {
    const onObject = objectCall(call);
    // The owner's own requests are counted before they cost anything; a stranger's only if the object is public.
    const owner = principal?.projectId === bucket.projectId && !principal.revoked;
    if (owner) context.limits.admit(bucket.projectId);
    const object = await openPermitted(call, bucket, onObject.ref, operation.readOptions(onObject));
    if (!owner) context.limits.admit(bucket.projectId);
    context.trace.objectSize = object.info.size;
    return operation.run({ ...onObject, object });
  }
  // As at AWS, no ACL lets a stranger remove a version for good.
  const acl = operation.byBucketAcl && !query.has("versionId") ? bucket.settings.acl : undefined;
  const prefix = operation.on === "bucket" && operation.byPrefix ? (query.get("prefix") ?? "") : undefined;
  authorise(principal, { permission: operation.needs, bucket, key: key || undefined, prefix, acl });
  context.limits.admit(bucket.projectId);
  if (operation.on === "bucket") return operation.run(call);
  const reply = operation.run(objectCall(call));
  return operation.slow ? keepAliveReply(context, reply) : reply;
}

/** Finds the bucket, authorises what the operation has declared, and runs it. */
export function dispatch(operation: Operation, call: ServiceCall): Promise<Response> {
  const { context, principal, bucketName } = call;
  switch (operation.on) {
    case "service":
    case "name": {
      const projectId = principal?.projectId ?? "";
      authorise(principal, {
        permission: operation.needs,
        bucket: bucketName ? { name: bucketName, projectId } : undefined,
      });
      context.limits.admit(projectId);
      return operation.run(call);
    }
    default: {
      const run = (bucket: Bucket): Promise<Response> => {
        context.reach(bucket);
        return runOnBucket(operation, { ...call, bucket });
      };
      return context.buckets.use(bucketName, run, () => !context.request.bodyUsed);
    }
  }
}
