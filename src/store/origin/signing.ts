import { AwsV4Signer } from "aws4fetch";
import type { OriginKeys } from "./mount.ts";

/** Cloudflare may rewrite or drop any other header on the way, Range, If-Match and Accept-Encoding among them. */
const SIGNED = /^(x-amz-|content-(md5|type)$)/;
const MAX_SIGNING_KEYS = 1000;

const signingKeys = new Map<string, ArrayBuffer>();

/** By lower-case name. Those that are undefined are left out. */
export type HeaderFields = Record<string, string | undefined>;

/** `fields` with a SigV4 signature. aws4fetch only signs: its own `fetch` would retry with a spent stream. */
export async function signedHeaders(
  { method, url, region }: { method: string; url: string; region: string },
  fields: HeaderFields,
  keys: OriginKeys,
): Promise<Headers> {
  const given = Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [{ name, value }]));
  if (signingKeys.size >= MAX_SIGNING_KEYS) signingKeys.clear();
  const { headers } = await new AwsV4Signer({
    ...keys,
    method,
    url,
    region,
    service: "s3",
    cache: signingKeys,
    allHeaders: true,
    headers: given.filter(({ name }) => SIGNED.test(name)).map(({ name, value }) => [name, value]),
  }).sign();
  for (const { name, value } of given) headers.set(name, value);
  return headers;
}
