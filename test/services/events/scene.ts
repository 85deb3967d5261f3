import { CreateBucketCommand, PutBucketNotificationConfigurationCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { s3Client } from "../../support/index.ts";
import { startReceiver } from "./receiver.ts";

export const EVERYTHING = ["s3:ObjectCreated:*", "s3:ObjectRemoved:*"];

let made = 0;

/** Calls the management API, and gives the reply's JSON with its status. */
export async function api({ endpoint, accessGrant }, method: string, path: string, body?: object) {
  const headers = { authorization: `Bearer ${accessGrant}` };
  const response = await fetch(`${endpoint}/v1${path}`, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, ...(await response.json()) };
}

/** A receiver that is a destination of the project. */
export async function addWebhook(credentials, fields = {}) {
  const receiver = await startReceiver();
  const body = { name: `hook-${++made}`, type: "webhook", url: receiver.url, ...fields };
  const { name, arn, signingSecret, error } = await api(credentials, "POST", "/destinations", body);
  if (error) throw new Error(error.message);
  return Object.assign(receiver, { name, arn, secret: signingSecret });
}

/** Shorthands for a bucket that exists. */
export function bucketOf(credentials, Bucket: string) {
  const s3 = s3Client(credentials);
  const configure = (NotificationConfiguration, more = {}) =>
    s3.send(new PutBucketNotificationConfigurationCommand({ Bucket, NotificationConfiguration, ...more }));
  const events = (method: string, route: string, body?: object) =>
    api(credentials, method, `/buckets/${Bucket}/events/${route}`, body);
  return {
    Bucket,
    s3,
    configure,
    events,
    put: (Key: string, Body = "hello", more = {}) => s3.send(new PutObjectCommand({ Bucket, Key, Body, ...more })),
    /** Sends every event to each of these destinations. */
    notify: (...destinations: { arn: string }[]) =>
      configure({
        TopicConfigurations: destinations.map(({ arn }, at) => ({
          Id: `rule-${at}`,
          TopicArn: arn,
          Events: EVERYTHING,
        })),
      }),
    /** Whether every event has been confirmed, so that no more can arrive. */
    async isDrained() {
      const { backlog, unconfirmed } = await events("GET", "status");
      return backlog.length === 0 && unconfirmed === 0;
    },
  };
}

export async function newBucket(credentials, name = `bucket-${++made}`) {
  await s3Client(credentials).send(new CreateBucketCommand({ Bucket: name }));
  return bucketOf(credentials, name);
}

/** A new bucket that sends every event to a new webhook. */
export async function watchedBucket(credentials, fields = {}) {
  const [bucket, hook] = await Promise.all([newBucket(credentials), addWebhook(credentials, fields)]);
  await bucket.notify(hook);
  return { ...bucket, hook };
}
