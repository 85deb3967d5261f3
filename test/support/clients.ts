import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";

/** workerd closes a connection that has been idle for 15 s, and a request that is sent just then is lost. */
const IDLE_MS = 5000;

export interface Keys {
  endpoint: string;
  region?: string;
  accessKeyId: string;
  secretAccessKey: string;
}

/** The AWS SDK, in path style and without retries, so that a test sees the first answer. */
export function s3Client(
  { endpoint, region = "us-east-1", accessKeyId, secretAccessKey }: Keys,
  config: S3ClientConfig = {},
) {
  const credentials = { accessKeyId, secretAccessKey };
  const requestHandler = { httpAgent: { timeout: IDLE_MS } };
  return new S3Client({
    endpoint,
    region,
    credentials,
    requestHandler,
    forcePathStyle: true,
    maxAttempts: 1,
    ...config,
  });
}

/** The environment that points the AWS CLI at a server. */
export function awsEnv({ endpoint, region = "us-east-1", accessKeyId, secretAccessKey }: Keys) {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_DEFAULT_REGION: region,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
  };
}
