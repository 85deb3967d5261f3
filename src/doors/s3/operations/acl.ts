import { authorise } from "../../../access/authorise.ts";
import { type CannedAcl, GROUP_GRANTS } from "../../../access/canned-acl.ts";
import { ServiceError } from "../../../base/errors.ts";
import { type Content, markup } from "../../../base/http/markup.ts";
import type { Attributes } from "../../../store/objects.ts";
import { aclInHeaders, aclInXml, GROUPS } from "../acl.ts";
import { smallBody } from "../body/upload.ts";
import { type BucketCall, type ObjectCall, operation } from "../operation.ts";
import { namedOwnerElements, writerElements } from "../owner.ts";
import { aclsAreOff, checkAcl, needOf, permitWithTags } from "../permit.ts";
import { actionOf } from "../policy-facts.ts";
import { ok, xmlReply } from "../respond.ts";
import { readXml } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

function grant(type: string, grantee: Content, permission: string): Content {
  return markup`<Grant><Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="${type}">${grantee}</Grantee><Permission>${permission}</Permission></Grant>`;
}

/** As at AWS, a bucket that has turned ACLs off reports the owner's full control and nothing else. */
async function aclElements(call: BucketCall, of: Pick<Attributes, "acl" | "owner">): Promise<Content> {
  const writer = writerElements(call, of);
  const owner = await namedOwnerElements(call);
  const granted = call.bucket.settings.ownership === "BucketOwnerEnforced" ? [] : GROUP_GRANTS[of.acl ?? "private"];
  const groups = granted.map(([group, permission]) => grant("Group", element("URI", GROUPS + group), permission));
  const users = [writer && grant("CanonicalUser", writer, "READ"), grant("CanonicalUser", owner, "FULL_CONTROL")];
  return elements({ Owner: writer ?? owner, AccessControlList: [groups, users] });
}

/** The canned ACL that the request's headers or its body equal. Undefined for private. */
async function requestedAcl(call: BucketCall | ObjectCall): Promise<CannedAcl | undefined> {
  const body = await smallBody(call);
  const inHeaders = aclInHeaders(call.headers);
  if (inHeaders && body.length > 0) {
    throw new ServiceError("InvalidRequest", "Give the ACL in headers or in the body, and not in both.");
  }
  const stated = body.length > 0 ? aclInXml(readXml(body, "AccessControlPolicy")) : inHeaders;
  if (!stated) throw new ServiceError("InvalidRequest", "Give an ACL, in x-amz-acl or in the body.");
  // A setting that was changed a moment ago, through another isolate, must already count.
  const settings = await call.context.buckets.settings(call.bucket);
  if (settings.ownership === "BucketOwnerEnforced") throw aclsAreOff();
  const namesOthers = "ref" in call && stated.users.some((id) => id !== call.bucket.projectId);
  const writer = namesOthers ? (await call.bucket.store.open(call.ref, { encrypted: true })).info.owner : undefined;
  const users = stated.users.filter((id) => id !== writer?.id);
  checkAcl({ ...call, bucket: { ...call.bucket, settings } }, { ...stated, users });
  return stated.acl;
}

/** A policy's condition on `s3:x-amz-acl` also applies to an ACL that came in the body. */
function withAclHeader(call: BucketCall, acl: CannedAcl | undefined): BucketCall {
  return acl && !aclInHeaders(call.headers)
    ? { ...call, headers: new Map([...call.headers, ["x-amz-acl", acl]]) }
    : call;
}

export const getBucketAcl = operation({
  method: "GET",
  on: "bucket",
  subresource: "acl",
  needs: "read",
  run: async (call) =>
    xmlReply("AccessControlPolicy", await aclElements(call, await call.context.buckets.settings(call.bucket))),
});

export const putBucketAcl = operation({
  method: "PUT",
  on: "bucket",
  subresource: "acl",
  needs: "manage",
  async run(call) {
    const acl = await requestedAcl(call);
    authorise(call.principal, needOf(withAclHeader(call, acl), "manage", "PutBucketAcl"));
    await call.context.buckets.configure(call.bucket, { acl });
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
    const { info } = await call.bucket.store.open(call.ref, { encrypted: true });
    return xmlReply("AccessControlPolicy", await aclElements(call, info), { "x-amz-version-id": info.versionId });
  },
});

export const putObjectAcl = operation({
  method: "PUT",
  on: "object",
  subresource: "acl",
  parameters: ["versionId"],
  needs: "manage",
  async run(call) {
    const acl = await requestedAcl(call);
    const action = actionOf("PutObjectAcl", call.ref.versionId);
    await permitWithTags(call, needOf(withAclHeader(call, acl), "manage", action, call.key));
    const { versionId } = await call.bucket.store.amend(call.ref, { acl: acl ?? "private" });
    return ok({ "x-amz-version-id": versionId });
  },
});
