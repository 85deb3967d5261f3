import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { tempDir } from "../support/index.ts";

/** Writes files, given by their paths, in a new folder or in `folder`. */
export function folderOf(files: Record<string, string | Uint8Array>, folder = tempDir()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The text of each regular file, by its path. Links are not followed. */
export function filesIn(folder: string, prefix = "") {
  const files = {};
  for (const entry of readdirSync(join(folder, prefix), { withFileTypes: true })) {
    const name = prefix + entry.name;
    if (entry.isFile()) files[name] = readFileSync(join(folder, name), "utf8");
    if (entry.isDirectory()) Object.assign(files, filesIn(folder, `${name}/`));
  }
  return files;
}

/** The text of each object in a folder, by its name there. */
export async function objectsIn(client, bucket: string, prefix: string) {
  const objects = {};
  for await (const { key } of client.listObjects(bucket, { prefix, recursive: true })) {
    objects[key.slice(prefix.length)] = await (await client.download(bucket, key)).text();
  }
  return objects;
}

export function credentialsFileFor(credentials) {
  return { credentialsFile: join(folderOf({ "credentials.json": JSON.stringify(credentials) }), "credentials.json") };
}
