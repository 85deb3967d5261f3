import type { CannedAcl } from "../../../access/canned-acl.ts";
import { ServiceError } from "../../../base/errors.ts";
import { type Content, markup } from "../../../base/http/markup.ts";
import { cannedAcl } from "../attributes.ts";
import { smallBody } from "../body/upload.ts";
import { type BucketCall, operation } from "../operation.ts";
import { ownerElements } from "../owner.ts";
import { ok, xmlReply } from "../respond.ts";
import { element, elements } from "../xml/write.ts";

const GROUP_GRANTS: Record<CannedAcl, [group: string, permission: string][]> = {
  private: [],
  "public-read": [["AllUsers", "READ"]],
  "public-read-write": [
    ["AllUsers", "READ"],
    ["AllUsers", "WRITE"],
  ],
  "authenticated-read": [["AuthenticatedUsers", "READ"]],
};

function grant(type: string, grantee: Content, permission: string): Content {
  return markup`<Grant><Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="${type}">${grantee}</Grantee><Permission>${permission}</Permission></Grant>`;
}

function policy(call: BucketCall, acl: CannedAcl = "private"): Content {
  const owner = ownerElements(call);
  const groups = GROUP_GRANTS[acl].map(([group, permission]) =>
    grant("Group", element("URI", `http://acs.amazonaws.com/groups/global/${group}`), permission),
  );
  return elements({ Owner: owner, AccessControlList: [groups, grant("CanonicalUser", owner, "FULL_CONTROL")] });
}

async function askedAcl(call: BucketCall): Promise<CannedAcl | undefined> {
  if ((await smallBody(call)).length > 0) {
    throw new ServiceError("NotImplemented", "ACL grants are not implemented. Name a canned ACL in x-amz-acl.");
  }
  if (!call.headers.has("x-amz-acl")) throw new ServiceError("InvalidRequest", "Name a canned ACL in x-amz-acl.");
  return cannedAcl(call.headers.get("x-amz-acl"));
}

export const getBucketAcl = operation({
  method: "GET",
  on: "bucket",
  subresource: "acl",
  needs: "read",
  run: async (call) =>
    xmlReply("AccessControlPolicy", policy(call, (await call.context.buckets.settings(call.bucket)).acl)),
});

export const putBucketAcl = operation({
  method: "PUT",
  on: "bucket",
  subresource: "acl",
  needs: "manage",
  async run(call) {
    await call.context.buckets.configure(call.bucket, { acl: await askedAcl(call) });
    return ok();
  },
});

export const getObjectAcl = operation({
  method: "GET",
  on: "object",
  subresource: "acl",
  parameters: ["versionId"],
  needs: "read",
  async run(call) {
    const { acl, versionId } = (await call.bucket.store.open(call.ref)).info;
    return xmlReply("AccessControlPolicy", policy(call, acl), { "x-amz-version-id": versionId });
  },
});

export const putObjectAcl = operation({
  method: "PUT",
  on: "object",
  subresource: "acl",
  parameters: ["versionId"],
  needs: "manage",
  async run(call) {
    const { versionId } = await call.bucket.store.amend(call.ref, { acl: (await askedAcl(call)) ?? "private" });
    return ok({ "x-amz-version-id": versionId });
  },
});
