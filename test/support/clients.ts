import { Agent, type AgentOptions } from "node:http";
import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";

/** workerd closes a connection that has been idle for 15 s, and a request that is sent just then is lost. */
const IDLE_MS = 5000;

export interface Keys {
  endpoint: string;
  region?: string;
  accessKeyId: string;
  secretAccessKey: string;
}

/** An agent that reuses connections, and drops an idle one before workerd does. */
export const keepAliveAgent = (options: AgentOptions = {}) =>
  new Agent({ keepAlive: true, timeout: IDLE_MS, ...options });

/** The AWS SDK's settings: path style, and no retries, so that a test sees the first answer. */
export function s3Config({ endpoint, region = "us-east-1", accessKeyId, secretAccessKey }: Keys): S3ClientConfig {
  const credentials = { accessKeyId, secretAccessKey };
  const requestHandler = { httpAgent: { timeout: IDLE_MS } };
  return { endpoint, region, credentials, requestHandler, forcePathStyle: true, maxAttempts: 1 };
}

export const s3Client = (keys: Keys, config: S3ClientConfig = {}) => new S3Client({ ...s3Config(keys), ...config });

/** The environment that points the AWS CLI at a server. */
export function awsEnv({ endpoint, region = "us-east-1", accessKeyId, secretAccessKey }: Keys) {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_DEFAULT_REGION: region,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
  };
}
