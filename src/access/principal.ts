import type { VerifiedScope } from "../protocol/grants/caveat.ts";

/** Who is asking, as a key or a grant proves it. Whether they may is for `authorise` to say. */
export interface Principal {
  projectId: string;
  projectName: string;
  /** Names the root grant that this one came from. */
  head: string;
  /** Names this grant in the Registry. */
  link: string;
  /** Names the key ID or the grant that was presented, and is safe to log. */
  fingerprint: string;
  scope: VerifiedScope;
  revoked: boolean;
  /** Absent when a whole grant was presented. A public key's ID is a secret. */
  key?: { id: string; secret: string; public: boolean };
}
