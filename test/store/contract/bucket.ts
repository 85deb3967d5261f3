import { createHash } from "node:crypto";
import { S3 } from "@aws-sdk/client-s3";
import { s3Client } from "../../support/index.ts";

export const MIB = 1024 * 1024;

export const md5 = (data, encoding = "hex") => createHash("md5").update(data).digest(encoding);

/** The status and code with which a call fails, as "404 NoSuchKey". */
export const refusal = (call) =>
  call.then(
    () => "succeeded",
    (error) => `${error.$metadata?.httpStatusCode} ${error.name}`,
  );

/** One bucket through the AWS SDK, with each operation bound to it. */
export function bucketAt(keys, Bucket: string) {
  const client = s3Client(keys);
  const bound = new Proxy(
    {},
    { get: (_, name) => name !== "then" && ((input) => S3.prototype[name].call(client, { Bucket, ...input })) },
  );
  const bucket = {
    name: Bucket,
    client,
    s3: bound,
    put: (Key, Body = Key, more = {}) => bound.putObject({ Key, Body, ...more }),
    async get(Key, more = {}) {
      const reply = await bound.getObject({ Key, ...more });
      const body = Buffer.from(await reply.Body.transformToByteArray());
      return { ...reply, body, text: body.length < 1000 ? body.toString() : undefined };
    },
    keys: async (Prefix = "") => ((await bound.listObjectsV2({ Prefix })).Contents ?? []).map(({ Key }) => Key),
    /** Begins an upload and sends its parts, given by number. `complete` ends it. */
    async upload(Key, parts, { ChecksumAlgorithm, ...more } = {}) {
      const { UploadId } = await bound.createMultipartUpload({ Key, ChecksumAlgorithm, ...more });
      const Parts = [];
      for (const [number, Body] of Object.entries(parts)) {
        const { ETag } = await bound.uploadPart({ Key, UploadId, PartNumber: Number(number), Body, ChecksumAlgorithm });
        Parts.push({ PartNumber: Number(number), ETag });
      }
      const complete = (input = {}) =>
        bound.completeMultipartUpload({ Key, UploadId, MultipartUpload: { Parts }, ...input });
      return { ref: { Key, UploadId }, Parts, complete };
    },
  };
  return bucket;
}
