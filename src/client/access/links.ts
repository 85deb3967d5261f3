import { AwsV4Signer } from "aws4fetch";
import type { KeyPair } from "../connection.ts";
import { checkEndpoint, objectPath } from "../http/url.ts";

export interface LinkTarget {
  /** The server's link address, as `client.info()` gives it. */
  linkUrl: string;
  accessKeyId: string;
  bucket: string;
  /** An object, or a folder with its trailing slash. Defaults to the whole bucket. */
  key?: string;
  /** The bytes themselves, in place of a page about them. */
  raw?: boolean;
}

/**
 * The address of an object or a folder under a registered key. It needs no server.
 *
 * @example shareUrl({ linkUrl, accessKeyId, bucket: "photos", key: "cat.jpg", raw: true });
 */
export function shareUrl({ linkUrl, accessKeyId, bucket, key, raw }: LinkTarget): string {
  const path = key ? objectPath(bucket, key) : `${objectPath(bucket)}/`;
  return `${checkEndpoint(linkUrl)}/${raw ? "raw" : "s"}/${encodeURIComponent(accessKeyId)}${path}`;
}

/**
 * The headers that open a link whose key is not public. They are valid for 15 minutes.
 *
 * @example await fetch(url, { headers: await signLink(url, share) });
 */
export async function signLink(url: string, keys: KeyPair, method: "GET" | "HEAD" = "GET"): Promise<Headers> {
  const { accessKeyId, secretAccessKey } = keys;
  const signer = new AwsV4Signer({ url, method, accessKeyId, secretAccessKey, service: "linksharing", region: "auto" });
  // A link's path is signed as it is sent. For any service but S3, the signer would merge slashes and encode again.
  signer.encodedPath = new URL(url).pathname;
  return (await signer.sign()).headers;
}
