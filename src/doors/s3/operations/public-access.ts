import { OWNERSHIPS } from "../../../access/bucket-access.ts";
import { ServiceError } from "../../../base/errors.ts";
import { checkOwnership } from "../acl.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { noContent, ok, xmlReply } from "../respond.ts";
import { element, elements } from "../xml/write.ts";

const OF_BLOCK = { on: "bucket", subresource: "publicAccessBlock" } as const;
const OF_OWNERSHIP = { on: "bucket", subresource: "ownershipControls" } as const;

export const getPublicAccessBlock = operation({
  ...OF_BLOCK,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { publicAccessBlock } = await context.buckets.settings(bucket);
    if (!publicAccessBlock) {
      throw new ServiceError("NoSuchPublicAccessBlockConfiguration", "The bucket has no public access block.");
    }
    return xmlReply("PublicAccessBlockConfiguration", elements({ ...publicAccessBlock }));
  },
});

export const putPublicAccessBlock = operation({
  ...OF_BLOCK,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const body = await xmlBody(call, "PublicAccessBlockConfiguration");
    const publicAccessBlock = {
      BlockPublicAcls: body.boolean("BlockPublicAcls") ?? false,
      IgnorePublicAcls: body.boolean("IgnorePublicAcls") ?? false,
      BlockPublicPolicy: body.boolean("BlockPublicPolicy") ?? false,
      RestrictPublicBuckets: body.boolean("RestrictPublicBuckets") ?? false,
    };
    body.only(...Object.keys(publicAccessBlock));
    await call.context.buckets.configure(call.bucket, { publicAccessBlock });
    return ok();
  },
});

export const deletePublicAccessBlock = operation({
  ...OF_BLOCK,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { publicAccessBlock: undefined });
    return noContent();
  },
});

export const getBucketOwnershipControls = operation({
  ...OF_OWNERSHIP,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const { ownership } = await context.buckets.settings(bucket);
    if (!ownership) throw new ServiceError("OwnershipControlsNotFoundError", "The bucket has no ownership controls.");
    return xmlReply("OwnershipControls", element("Rule", element("ObjectOwnership", ownership)));
  },
});

export const putBucketOwnershipControls = operation({
  ...OF_OWNERSHIP,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const { context, bucket } = call;
    const body = (await xmlBody(call, "OwnershipControls")).only("Rule");
    const rule = (body.child("Rule") ?? body.missing("Rule")).only("ObjectOwnership");
    const ownership = rule.oneOf("ObjectOwnership", OWNERSHIPS) ?? rule.missing("ObjectOwnership");
    checkOwnership({ ...(await context.buckets.settings(bucket)), ownership });
    await context.buckets.configure(bucket, { ownership });
    return ok();
  },
});

export const deleteBucketOwnershipControls = operation({
  ...OF_OWNERSHIP,
  method: "DELETE",
  needs: "manage",
  async run({ context, bucket }) {
    await context.buckets.configure(bucket, { ownership: undefined });
    return noContent();
  },
});
