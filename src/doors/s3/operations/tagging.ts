import { ServiceError } from "../../../base/errors.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { needOf, permitWithTags } from "../permit.ts";
import { actionOf } from "../policy-facts.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { MAX_BUCKET_TAGS, MAX_OBJECT_TAGS, tagElements, tagsFromXml } from "../tags.ts";
import { element } from "../xml/write.ts";

const OF_BUCKET = { on: "bucket", subresource: "tagging" } as const;
const OF_OBJECT = { on: "object", subresource: "tagging", parameters: ["versionId"] } as const;

export const getBucketTagging = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { tags } = await context.buckets.settings(bucket);
    if (!tags?.length) throw new ServiceError("NoSuchTagSet", "The TagSet does not exist.");
    return xmlReply("Tagging", element("TagSet", tagElements(tags)));
  },
});

export const putBucketTagging = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const tags = tagsFromXml(await xmlBody(call, "Tagging"), MAX_BUCKET_TAGS);
    await call.context.buckets.configure(call.bucket, { tags });
    return noContent();
  },
});

export const deleteBucketTagging = operation({
  ...OF_BUCKET,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { tags: undefined });
    return noContent();
  },
});

export const getObjectTagging = operation({
  ...OF_OBJECT,
  method: "GET",
  needs: "read",
  async run({ bucket, ref }) {
    const { tags, versionId } = (await bucket.store.open(ref, { tags: true, encrypted: true })).info;
    return xmlReply("Tagging", element("TagSet", tagElements(tags)), { "x-amz-version-id": versionId });
  },
});

export const putObjectTagging = operation({
  ...OF_OBJECT,
  method: "PUT",
  needs: "write",
  async run(call) {
    const tags = tagsFromXml(await xmlBody(call, "Tagging"), MAX_OBJECT_TAGS);
    const need = needOf(call, "write", actionOf("PutObjectTagging", call.ref.versionId), call.key);
    await permitWithTags(call, { ...need, requestTags: tags });
    return ok({ "x-amz-version-id": (await call.bucket.store.amend(call.ref, { tags })).versionId });
  },
});

export const deleteObjectTagging = operation({
  ...OF_OBJECT,
  method: "DELETE",
  needs: "write",
  run: async ({ bucket, ref }) =>
    noContent({ "x-amz-version-id": (await bucket.store.amend(ref, { tags: [] })).versionId }),
});
