import { authorise, type Need, needsObjectTags } from "../../access/authorise.ts";
import type { Bucket } from "../../store/buckets.ts";
import { keepAliveReply } from "./keep-alive-reply.ts";
import type {
  BucketCall,
  BucketOperation,
  ObjectCall,
  ObjectOperation,
  Operation,
  ServiceCall,
  ServiceOperation,
} from "./operation.ts";
import { checkOwner, needOf, openPermitted, permitAttributesRead, permitWithTags } from "./permit.ts";
import { actionOf } from "./policy-facts.ts";
import { checkKeyLength, invalidArgument } from "./request.ts";

function objectCall(call: BucketCall): ObjectCall {
  checkKeyLength(call.key);
  const versionId = call.query.get("versionId") ?? undefined;
  if (versionId === "") throw invalidArgument("versionId", "", "Version id cannot be the empty string.");
  call.context.trace.versionId = versionId;
  return { ...call, ref: { key: call.key, versionId } };
}

/** What an operation has declared, for this request. */
function declaredNeed(operation: BucketOperation | ObjectOperation, call: BucketCall): Need {
  const { context, bucket, key, query } = call;
  // As at AWS, no ACL lets others remove a version for good.
  const versionId = operation.parameters?.includes("versionId") ? query.get("versionId") : null;
  const need = needOf(call, operation.needs, actionOf(context.trace.operation ?? "", versionId), key || undefined);
  if (operation.byBucketAcl && versionId === null) need.acl = bucket.settings.acl;
  if (operation.on === "bucket" && operation.byPrefix) {
    const [delimiter, maxKeys] = [query.get("delimiter") ?? undefined, query.get("max-keys") ?? undefined];
    need.prefix = query.get("prefix") ?? "";
    need.listing = { prefix: need.prefix, delimiter, maxKeys };
  }
  return need;
}

async function runOnBucket(operation: Exclude<Operation, ServiceOperation>, call: BucketCall): Promise<Response> {
  const { context, principal, bucket } = call;
  checkOwner(bucket, call.headers.get("x-amz-expected-bucket-owner"));
  if (operation.on === "form") return operation.run(call);
  if (operation.on === "content") {
    const onObject = objectCall(call);
    // The owner's own requests are counted before they cost anything; those of others only if the object is public.
    const owner = principal?.projectId === bucket.projectId && !principal.revoked;
    if (owner) context.limits.admit(bucket.projectId);
    const object = await openPermitted(call, bucket, onObject.ref, operation.readOptions(onObject));
    try {
      if (operation.subresource === "attributes") permitAttributesRead(onObject, object.info);
      if (!owner) context.limits.admit(bucket.projectId);
    } catch (error) {
      object.release?.();
      throw error;
    }
    context.trace.objectSize = object.info.size;
    return operation.run({ ...onObject, object });
  }
  const need = declaredNeed(operation, call);
  if (needsObjectTags(need)) await permitWithTags(objectCall(call), need);
  else authorise(principal, need);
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
      const run = async (bucket: Bucket): Promise<Response> => {
        context.reach(bucket);
        // The key may have expired while the bucket was looked up. A read is confirmed at its end instead.
        if (!context.credentials.isFresh && !context.credentials.mayStartEarly) await context.confirmAccess();
        return runOnBucket(operation, { ...call, bucket });
      };
      return context.buckets.use(bucketName, run, () => !context.request.bodyUsed);
    }
  }
}
