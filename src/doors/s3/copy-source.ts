import { ServiceError } from "../../base/errors.ts";
import { judgeRead, preconditionFailed } from "../../base/http/conditionals.ts";
import { percentDecode } from "../../base/http/url.ts";
import type { ObjectRef } from "../../store/objects.ts";
import type { ReadOptions, StoredObject } from "../../store/store.ts";
import { customerKeyOf, Encryption, SOURCE_SSE_C } from "./encryption.ts";
import type { ObjectCall } from "./operation.ts";
import { checkOwner, mayReadTags, openPermitted } from "./permit.ts";
import { checkKeyLength, invalidArgument, splitPath } from "./request.ts";

export const COPY_SOURCE = "x-amz-copy-source";

function parseSource(header: string): { bucketName: string; ref: ObjectRef } {
  const [, path = "", versionId] = /^(.*?)(?:\?versionId=([^?]+))?$/s.exec(header) ?? [];
  const [bucketName, key] = splitPath(percentDecode(path.replaceAll("+", " ")));
  if (!bucketName || !key)
    throw invalidArgument(COPY_SOURCE, header, "The copy source must be bucket/key, URL-encoded.");
  checkKeyLength(key);
  return { bucketName, ref: { key, versionId: versionId && percentDecode(versionId) } };
}

/** Opens the source of a copy as plain bytes, if the caller may read it and the `x-amz-copy-source-if-` conditions hold. */
export async function openSource(
  call: ObjectCall,
  readOptions: ReadOptions,
): Promise<StoredObject & { asked: ObjectRef & { bucketName: string } }> {
  const { bucketName, ref } = parseSource(call.headers.get(COPY_SOURCE) ?? "");
  const key = customerKeyOf(call, SOURCE_SSE_C);
  const source = await call.context.buckets
    .use(bucketName, async (bucket) => {
      checkOwner(bucket, call.headers.get("x-amz-source-expected-bucket-owner"));
      const object = await openPermitted(call, bucket, ref, { ...readOptions, encrypted: true });
      if (!mayReadTags(call, bucket, object.info)) object.info = { ...object.info, tags: undefined };
      return object;
    })
    .catch((error) => {
      if (!(error instanceof ServiceError)) throw error;
      if (error.code === "MethodNotAllowed")
        throw new ServiceError("InvalidRequest", "A delete marker cannot be copied.");
      // The error's headers describe the source, and the client would take them to describe the copy.
      throw error.code === "NoSuchKey" ? ServiceError.fromPlain({ ...error.toPlain(), headers: {} }) : error;
    });
  const verdict = judgeRead(call.headers, source.info, `${COPY_SOURCE}-`);
  if (!verdict)
    return Object.assign(Encryption.of(source.info, key).decrypt(source), { asked: { ...ref, bucketName } });
  source.release?.();
  throw preconditionFailed(`${COPY_SOURCE}-${verdict === "not-modified" ? "If-None-Match" : verdict}`);
}
