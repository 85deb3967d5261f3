import type { BucketRecord } from "../../access/registry/bucket-names.ts";
import { encodePath } from "../../base/http/url.ts";
import type { Spelling } from "../../protocol/api/destinations.ts";
import type { BucketEvent } from "./change.ts";

const SERVICE: Record<Spelling, string> = { storj: "Storj S3", aws: "Amazon S3" };

/** Storj's form: nanoseconds, as 16 upper-case hex digits. */
function sequencer(microseconds: number): string {
  return (BigInt(microseconds) * 1000n).toString(16).toUpperCase().padStart(16, "0");
}

/** S3's event message, version 2.1, with one record. */
export function eventMessage(
  event: BucketEvent,
  bucket: Pick<BucketRecord, "name" | "projectId">,
  { spelling, region }: { spelling: Spelling; region: string },
): object {
  const record = {
    eventVersion: "2.1",
    eventSource: `${spelling}:s3`,
    awsRegion: region,
    eventTime: new Date(event.time).toISOString(),
    eventName: spelling === "aws" && event.via ? `ObjectCreated:${event.via}` : event.type,
    userIdentity: { principalId: event.actor.principalId },
    requestParameters: {},
    responseElements: { "x-amz-request-id": event.actor.requestId },
    s3: {
      s3SchemaVersion: "1.0",
      configurationId: event.ruleId,
      bucket: {
        name: bucket.name,
        ownerIdentity: { principalId: bucket.projectId },
        arn: `arn:${spelling}:s3:::${bucket.name}`,
      },
      object: {
        key: encodePath(event.key).replaceAll("%20", "+"),
        size: event.size,
        eTag: event.etag,
        // Storj's consumers always find one, and "null" is S3's name for the version of an unversioned object.
        versionId: event.versionId ?? (spelling === "storj" ? "null" : undefined),
        sequencer: sequencer(event.sequence),
      },
    },
  };
  return { Records: [record] };
}

export function testMessage(bucketName: string, spelling: Spelling, time: number): object {
  return { Service: SERVICE[spelling], Event: "s3:TestEvent", Time: new Date(time).toISOString(), Bucket: bucketName };
}
