import { dirname, join } from "node:path";
import * as v from "valibot";
import type { Client } from "../../client/index.ts";
import { readPrivateJson, writePrivateJson } from "../../local/private-file.ts";
import { fingerprintOf } from "../../protocol/grants/key-id.ts";
import { credentialsPath } from "../credentials.ts";
import { explain } from "../explain.ts";
import type { Location } from "../location.ts";
import { warn } from "../output.ts";

const schema = v.object({ version: v.literal(1), keys: v.record(v.string(), v.string()) });

async function isLive(client: Client, accessKeyId: string): Promise<boolean> {
  const wanted = fingerprintOf(accessKeyId);
  for await (const { fingerprint, revoked } of client.listShares()) if (fingerprint === wanted) return !revoked;
  return false;
}

/**
 * A public key for a published folder. The server does not store a key's ID, so it is kept beside the credentials,
 * and publishing again prints the same address. A site's key cannot list, so a folder without an index stays closed.
 */
export async function siteKey(
  client: Client,
  { bucket, key }: Location,
  host: string | undefined,
): Promise<{ accessKeyId: string; isNew: boolean }> {
  const file = join(dirname(credentialsPath()), "published.json");
  const kept = await readPrivateJson(file, schema, "Remove it, and a new key is made.");
  const name = JSON.stringify([client.grant.inspect().projectId, bucket, key, host ?? ""]);
  const earlier = kept?.keys[name];
  if (earlier && (await isLive(client, earlier))) return { accessKeyId: earlier, isNew: false };
  const { accessKeyId } = await client.share(bucket, key, { public: true, allow: host ? ["read"] : ["read", "list"] });
  await writePrivateJson(file, { version: 1, keys: { ...kept?.keys, [name]: accessKeyId } }).catch((error: unknown) =>
    warn(`The next publish will make another key, because this one could not be kept: ${explain(error).message}`),
  );
  return { accessKeyId, isNew: true };
}
