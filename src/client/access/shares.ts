import * as v from "valibot";
import { PERMISSIONS, type Permission } from "../../protocol/grants/caveat.ts";
import { fingerprintOf } from "../../protocol/grants/key-id.ts";
import type { Connection, KeyPair } from "../connection.ts";
import { invalidArgument } from "../errors.ts";
import type { CallOptions } from "../http/transport.ts";
import { Grant, type GrantScope } from "./grant.ts";
import { shareUrl } from "./links.ts";
import { isoDate, pagesOf } from "./pages.ts";

export interface ServerInfo {
  endpoint: string;
  region: string;
  /** Absent if the server has no host for links. */
  linkUrl?: string;
  /** Where a site's CNAME points, if the operator has named such a host. */
  siteTarget?: string;
}

export interface RegisterOptions extends CallOptions {
  /** A public key's ID opens links and sites without the secret, so the ID is itself a secret. */
  public?: boolean;
}

export interface RegisteredKey extends KeyPair {
  /** Names the key in `listShares`, in logs and to `revoke`, and is safe to print. */
  fingerprint: string;
}

export interface ShareOptions extends RegisterOptions {
  /** Defaults to read and list. */
  allow?: readonly Permission[];
  notBefore?: Date;
  notAfter?: Date;
}

/** It fits `new Client(...)` as it is. */
export interface Share extends RegisteredKey, ServerInfo {
  accessGrant: string;
  /** The page and the bytes. If the key is not public, a request for either needs `signLink`. */
  url?: string;
  rawUrl?: string;
}

export interface ShareInfo extends GrantScope {
  fingerprint: string;
  public: boolean;
  createdAt: Date;
  revoked: boolean;
}

const infoReply = v.object({
  endpoint: v.string(),
  region: v.string(),
  linkUrl: v.optional(v.string()),
  siteTarget: v.optional(v.string()),
});
const sharesReply = v.object({
  shares: v.array(
    v.object({
      fingerprint: v.string(),
      public: v.boolean(),
      createdAt: isoDate,
      allow: v.array(v.picklist(PERMISSIONS)),
      paths: v.optional(v.array(v.object({ bucket: v.string(), prefix: v.string() }))),
      notBefore: v.optional(isoDate),
      notAfter: v.optional(isoDate),
      revoked: v.boolean(),
    }),
  ),
  cursor: v.optional(v.string()),
});

export function serverInfo(connection: Connection, { signal }: CallOptions = {}): Promise<ServerInfo> {
  return connection.api({ path: "/v1/info", auth: "none", signal }, infoReply);
}

export async function register(
  connection: Connection,
  grant: Grant | string,
  options: RegisterOptions = {},
): Promise<RegisteredKey> {
  const keys = await connection.register(String(grant), options.public ?? false, options.signal);
  return { ...keys, fingerprint: fingerprintOf(keys.accessKeyId) };
}

export async function share(
  connection: Connection,
  bucket: string,
  prefix: string,
  { allow = ["read", "list"], public: isPublic, signal, ...times }: ShareOptions = {},
): Promise<Share> {
  if (typeof prefix !== "string") throw invalidArgument('Give the prefix to share. For a whole bucket it is "".');
  const grant = Grant.parse(connection.accessGrant).restrict({ ...times, allow, paths: [{ bucket, prefix }] });
  const info = await serverInfo(connection, { signal });
  const key = await register(connection, grant, { public: isPublic, signal });
  const link = info.linkUrl ? { linkUrl: info.linkUrl, accessKeyId: key.accessKeyId, bucket, key: prefix } : undefined;
  const urls = link && { url: shareUrl(link), rawUrl: shareUrl({ ...link, raw: true }) };
  return { ...info, endpoint: connection.endpoint, accessGrant: String(grant), ...key, ...urls };
}

export async function* listShares(connection: Connection, { signal }: CallOptions = {}): AsyncGenerator<ShareInfo> {
  for await (const page of pagesOf(connection, { path: "/v1/shares", signal }, sharesReply)) yield* page.shares;
}

export function revoke(
  connection: Connection,
  target: Grant | string,
  { signal }: CallOptions = {},
): Promise<{ fingerprint: string }> {
  const body = { target: String(target) };
  const request = { method: "POST", path: "/v1/revoke", idempotent: true, body, signal } as const;
  return connection.api(request, v.object({ fingerprint: v.string() }));
}
