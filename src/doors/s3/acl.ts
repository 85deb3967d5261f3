import type { AccessSettings } from "../../access/bucket-access.ts";
import { CANNED_ACLS, type CannedAcl, GROUP_GRANTS } from "../../access/canned-acl.ts";
import { ServiceError } from "../../base/errors.ts";
import { type Fields, invalidArgument } from "./request.ts";
import type { XmlNode } from "./xml/read.ts";

export const GROUPS = "http://acs.amazonaws.com/groups/global/";
const PERMISSIONS = ["READ", "WRITE", "READ_ACP", "WRITE_ACP", "FULL_CONTROL"];
const GRANT_HEADERS = PERMISSIONS.map((name) => [`x-amz-grant-${name.toLowerCase().replace("_", "-")}`, name] as const);
const USE_GRANTS = 'To give one user access, make a grant: "selvedge share".';

/** An ACL that a request states, in any spelling. */
export interface StatedAcl {
  /** The canned ACL that it equals. Undefined for private. */
  acl: CannedAcl | undefined;
  /** The projects that it names. Only the bucket's owner may be named. */
  users: string[];
  /** It gives the bucket's owner full control, whoever writes. */
  forOwner: boolean;
}

interface Grant {
  /** `id`, `uri` or `emailaddress`. */
  kind: string;
  grantee: string;
  permission: string;
}

/** A bucket's owner owns all its objects, so the `bucket-owner-` ACLs are private too. */
function ofName(name: string): StatedAcl {
  const acl = /^bucket-owner-(read|full-control)$/.test(name) ? "private" : CANNED_ACLS.find((each) => each === name);
  if (acl) return { acl: acl === "private" ? undefined : acl, users: [], forOwner: name.endsWith("full-control") };
  if (name === "aws-exec-read" || name === "log-delivery-write") {
    throw new ServiceError("NotImplemented", `The canned ACL ${name} is not implemented.`);
  }
  throw invalidArgument("x-amz-acl", name, `The canned ACL must be one of ${CANNED_ACLS.join(", ")}.`);
}

/** The owner always has full control, so it does not matter whether the grants say so. */
function ofGrants(grants: Grant[]): StatedAcl {
  if (grants.some(({ kind }) => kind === "emailaddress")) {
    throw new ServiceError("UnresolvableGrantByEmailAddress", `No user here has an email address. ${USE_GRANTS}`);
  }
  const toGroups = new Set(
    grants.filter(({ kind }) => kind === "uri").map(({ grantee, permission }) => `${permission} to ${grantee}`),
  );
  const acl = CANNED_ACLS.find(
    (name) =>
      GROUP_GRANTS[name].length === toGroups.size &&
      GROUP_GRANTS[name].every(([group, permission]) => toGroups.has(`${permission} to ${GROUPS}${group}`)),
  );
  if (!acl) {
    throw new ServiceError(
      "NotImplemented",
      `An ACL must equal one of ${CANNED_ACLS.join(", ")}, and this one grants ${[...toGroups].slice(0, 5).join(", ")}.`,
    );
  }
  const users = grants.filter(({ kind }) => kind === "id").map(({ grantee }) => grantee);
  return { acl: acl === "private" ? undefined : acl, users, forOwner: acl === "private" && users.length > 0 };
}

function grantsInHeader(name: string, permission: string, header: string): Grant[] {
  return header.split(",").map((item) => {
    const [, kind, grantee] = /^(id|uri|emailAddress) ?= ?"?([^"\s]+)"?$/i.exec(item.trim()) ?? [];
    if (!kind || !grantee) throw invalidArgument(name, header, `${name} must list grantees such as uri="…" or id="…".`);
    return { kind: kind.toLowerCase(), grantee, permission };
  });
}

/** From `x-amz-acl` or the `x-amz-grant-` headers. Undefined if there are none. */
export function aclInHeaders(fields: Fields): StatedAcl | undefined {
  const name = fields.get("x-amz-acl");
  const grants = GRANT_HEADERS.flatMap(([header, permission]) => {
    const value = fields.get(header);
    return value ? grantsInHeader(header, permission, value) : [];
  });
  if (grants.length === 0) return name ? ofName(name) : undefined;
  if (name) throw new ServiceError("InvalidRequest", "A request cannot have both x-amz-acl and x-amz-grant- headers.");
  return ofGrants(grants);
}

function grantInXml(grant: XmlNode): Grant {
  const permission =
    grant.only("Grantee", "Permission").oneOf("Permission", PERMISSIONS) ?? grant.missing("Permission");
  const node = (grant.child("Grantee") ?? grant.missing("Grantee")).only(
    "ID",
    "URI",
    "EmailAddress",
    "DisplayName",
    "Type",
  );
  const kind = ["URI", "ID", "EmailAddress"].find((name) => node.text(name)?.trim()) ?? node.missing("ID");
  return { kind: kind.toLowerCase(), grantee: node.required(kind).trim(), permission };
}

/** From an `<AccessControlPolicy>`. */
export function aclInXml(policy: XmlNode): StatedAcl {
  const list =
    policy.only("Owner", "AccessControlList").child("AccessControlList") ?? policy.missing("AccessControlList");
  const stated = ofGrants(list.only("Grant").children().map(grantInXml));
  const owner = policy.child("Owner")?.text("ID")?.trim();
  return owner ? { ...stated, users: [...stated.users, owner] } : stated;
}

/** Refuses an ACL that names any project but this one. */
export function checkGrantees({ users }: StatedAcl, projectId: string): void {
  const other = users.find((id) => id !== projectId);
  if (other === undefined) return;
  if (!/^[0-9a-f]{32}$/.test(other)) {
    throw invalidArgument("CanonicalUser/ID", other, `Invalid id: the bucket's owner is ${projectId}. ${USE_GRANTS}`);
  }
  throw new ServiceError("NotImplemented", `An ACL that names another project is not implemented. ${USE_GRANTS}`);
}

/** ACLs cannot be turned off for a bucket whose own ACL is in use. */
export function checkOwnership({ acl, ownership }: AccessSettings): void {
  if (!acl || ownership !== "BucketOwnerEnforced") return;
  throw new ServiceError(
    "InvalidBucketAclWithObjectOwnership",
    `A bucket with the ACL ${acl} cannot have the ownership BucketOwnerEnforced. Make its ACL private first.`,
  );
}
