import { hasKind } from "../../client/errors.ts";
import type { Client } from "../../client/index.ts";
import { asFolder, formatLocation, type Location } from "../location.ts";
import { warn } from "../output.ts";

async function firstKey(client: Client, bucket: string, prefix: string): Promise<string | undefined> {
  const query = { "list-type": 2, prefix, "max-keys": 1 };
  return (await client.s3Xml({ bucket, query })).all("Contents")[0]?.text("Key");
}

/** What a typed location means to share: an object's key, or a folder with its last slash. */
export async function sharedPrefix(client: Client, location: Location, isForReading: boolean): Promise<string> {
  const { bucket, key } = location;
  const folder = asFolder(key);
  const guess = /\.[a-z]\w*$/i.test(key) ? key : folder;
  try {
    if (key !== folder && (await firstKey(client, bucket, key)) === key) return key;
    if (await firstKey(client, bucket, folder)) return folder;
    if (isForReading) warn(`There is nothing at ${formatLocation({ bucket, key: guess })} yet.`);
  } catch (error) {
    // A grant can be passed on by a holder who may not look, and before its bucket is made.
    if (!hasKind(error, "denied", "notFound", "unsupported")) throw error;
    warn(`Cannot see what is at ${formatLocation(location)}. ${error.message}`);
  }
  return guess;
}
