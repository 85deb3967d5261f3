export const CANNED_ACLS = ["private", "public-read", "public-read-write", "authenticated-read"] as const;
export type CannedAcl = (typeof CANNED_ACLS)[number];

/** What each canned ACL grants to S3's groups, besides full control to the owner. */
export const GROUP_GRANTS: Record<CannedAcl, [group: string, permission: string][]> = {
  private: [],
  "public-read": [["AllUsers", "READ"]],
  "public-read-write": [
    ["AllUsers", "READ"],
    ["AllUsers", "WRITE"],
  ],
  "authenticated-read": [["AuthenticatedUsers", "READ"]],
};
