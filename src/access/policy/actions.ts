/** S3's actions on objects, without `s3:`. Those that no operation here needs are listed so that a policy may name them. */
export const OBJECT_ACTIONS = `AbortMultipartUpload BypassGovernanceRetention DeleteObject DeleteObjectTagging
  DeleteObjectVersion DeleteObjectVersionTagging GetObject GetObjectAcl GetObjectAttributes GetObjectLegalHold
  GetObjectRetention GetObjectTagging GetObjectTorrent GetObjectVersion GetObjectVersionAcl GetObjectVersionAttributes
  GetObjectVersionForReplication GetObjectVersionTagging GetObjectVersionTorrent InitiateReplication
  ListMultipartUploadParts ObjectOwnerOverrideToBucketOwner PutObject PutObjectAcl PutObjectLegalHold PutObjectRetention
  PutObjectTagging PutObjectVersionAcl PutObjectVersionTagging ReplicateDelete ReplicateObject ReplicateTags
  RestoreObject`.split(/\s+/);

const SETTINGS = `AccelerateConfiguration AnalyticsConfiguration BucketAbac BucketAcl BucketCORS
  BucketLogging BucketNotification BucketObjectLockConfiguration BucketOwnershipControls BucketPolicy
  BucketPublicAccessBlock BucketRequestPayment BucketTagging BucketVersioning BucketWebsite
  EncryptionConfiguration IntelligentTieringConfiguration InventoryConfiguration LifecycleConfiguration
  MetricsConfiguration ReplicationConfiguration`.split(/\s+/);

export const BUCKET_ACTIONS = [
  ...SETTINGS.flatMap((setting) => [`Get${setting}`, `Put${setting}`]),
  ...`CreateBucket DeleteBucket DeleteBucketPolicy DeleteBucketWebsite GetBucketLocation GetBucketPolicyStatus ListBucket
    ListBucketMultipartUploads ListBucketVersions`.split(/\s+/),
];

export const ACTIONS = [...OBJECT_ACTIONS, ...BUCKET_ACTIONS];

/** No policy allows or denies these, so the owner can always change the policy and nobody else can. */
export const OWNER_ACTIONS = ["GetBucketPolicy", "PutBucketPolicy", "DeleteBucketPolicy"];

/** The action that S3 asks for when a request names a version: `GetObjectAcl` becomes `GetObjectVersionAcl`. */
export function onVersion(action: string): string {
  const versioned = action.replace("Object", "ObjectVersion");
  return OBJECT_ACTIONS.includes(versioned) ? versioned : action;
}
