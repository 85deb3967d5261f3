import { onVersion } from "../../access/policy/actions.ts";
import { type Facts, LATER } from "../../access/policy/condition-keys.ts";
import { percentDecode } from "../../base/http/url.ts";
import { aclInHeaders } from "./acl.ts";
import type { ServiceCall } from "./operation.ts";
import type { Fields } from "./request.ts";

/** The operations that S3 authorises under another name, by that name. */
const OPERATIONS_BY_ACTION = {
  GetObject: "HeadObject GetObjectAttributes",
  PutObject:
    "CopyObject PostObject RenameObject CreateMultipartUpload UploadPart UploadPartCopy CompleteMultipartUpload",
  DeleteObject: "DeleteObjects",
  ListMultipartUploadParts: "ListParts",
  ListBucket: "HeadBucket ListObjects ListObjectsV2",
  ListBucketVersions: "ListObjectVersions",
  ListBucketMultipartUploads: "ListMultipartUploads",
  GetBucketCORS: "GetBucketCors",
  PutBucketCORS: "PutBucketCors DeleteBucketCors",
  PutBucketTagging: "DeleteBucketTagging",
  GetLifecycleConfiguration: "GetBucketLifecycleConfiguration",
  PutLifecycleConfiguration: "PutBucketLifecycleConfiguration DeleteBucketLifecycle",
  GetBucketNotification: "GetBucketNotificationConfiguration",
  PutBucketNotification: "PutBucketNotificationConfiguration",
  GetBucketObjectLockConfiguration: "GetObjectLockConfiguration",
  PutBucketObjectLockConfiguration: "PutObjectLockConfiguration",
  GetBucketPublicAccessBlock: "GetPublicAccessBlock",
  PutBucketPublicAccessBlock: "PutPublicAccessBlock DeletePublicAccessBlock",
  PutBucketOwnershipControls: "DeleteBucketOwnershipControls",
  GetEncryptionConfiguration: "GetBucketEncryption",
  PutEncryptionConfiguration: "PutBucketEncryption DeleteBucketEncryption",
  GetReplicationConfiguration: "GetBucketReplication",
  PutReplicationConfiguration: "PutBucketReplication DeleteBucketReplication",
  GetAccelerateConfiguration: "GetBucketAccelerateConfiguration",
  PutAccelerateConfiguration: "PutBucketAccelerateConfiguration",
  GetAnalyticsConfiguration: "ListBucketAnalyticsConfigurations",
  GetIntelligentTieringConfiguration: "ListBucketIntelligentTieringConfigurations",
  GetInventoryConfiguration: "ListBucketInventoryConfigurations",
  GetMetricsConfiguration: "ListBucketMetricsConfigurations",
};

const ACTION_OF = new Map(
  Object.entries(OPERATIONS_BY_ACTION).flatMap(([action, names]) => names.split(" ").map((name) => [name, action])),
);

/** The action that a bucket policy knows an operation by. */
export function actionOf(operationName: string, versionId?: string | null): string {
  const action = ACTION_OF.get(operationName) ?? operationName;
  return versionId ? onVersion(action) : action;
}

const CONTINUING = ["UploadPart", "UploadPartCopy", "CompleteMultipartUpload"];
/** Each of these authorises itself again once it has read the tags that it will set. */
const TAGGING = ["PutObject", "PostObject", "CopyObject", "CreateMultipartUpload", "PutObjectTagging"];

const normalised = new WeakMap<Fields, Fields>();

/** One spelling for each thing that has several, so that another spelling does not escape a Deny. */
function normalise(sent: Fields, copies: boolean): Fields {
  const headers = new Map([...sent].filter(([, value]) => value !== ""));
  const source = headers.get("x-amz-copy-source");
  if (source && copies) headers.set("x-amz-copy-source", percentDecode(source.replaceAll("+", " ")).replace(/^\//, ""));
  else headers.delete("x-amz-copy-source");
  const acl = aclInHeaders(sent)?.acl;
  if (acl) headers.set("x-amz-acl", acl);
  normalised.set(sent, headers);
  return headers;
}

/** What a bucket policy's conditions can ask about an S3 request. */
export function factsOf({ context, headers }: ServiceCall): Facts {
  const { operation = "" } = context.trace;
  return {
    context,
    headers: normalised.get(headers) ?? normalise(headers, operation.includes("Copy")),
    continuesUpload: CONTINUING.includes(operation),
    requestTags: TAGGING.includes(operation) ? LATER : undefined,
  };
}
