import { hasKind } from "../../client/errors.ts";
import type { Client } from "../../client/index.ts";
import { asFolder, formatLocation, type Location } from "../location.ts";
import { warn } from "../output.ts";

async function firstKey(client: Client, bucket: string, prefix: string): Promise<string | undefined> {
  for await (const { key } of client.listObjects(bucket, { prefix, recursive: true, pageSize: 1 })) return key;
  return undefined;
}

function isObject(client: Client, { bucket, key }: Location): Promise<boolean> {
  return client.stat(bucket, key).then(
    () => true,
    (error: unknown) => (hasKind(error, "notFound", "denied") ? false : Promise.reject(error)),
  );
}

/** What a typed location means to share: an object's key, or a folder with its trailing slash. */
export async function sharedPrefix(client: Client, location: Location, isForReading: boolean): Promise<string> {
  const { bucket, key } = location;
  const folder = asFolder(key);
  const guess = /\.[a-z]\w*$/i.test(key) ? key : folder;
  try {
    if (key !== folder && (await isObject(client, location))) return key;
    if (await firstKey(client, bucket, folder)) return folder;
    if (isForReading) warn(`There is nothing at ${formatLocation({ bucket, key: guess })} yet.`);
  } catch (error) {
    // Sharing must work without permission to read or list, and before the bucket exists.
    if (!hasKind(error, "denied", "notFound", "unsupported")) throw error;
    warn(`Cannot see what is at ${formatLocation(location)}. ${error.message}`);
  }
  return guess;
}
