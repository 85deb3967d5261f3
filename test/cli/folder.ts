import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { tempDir } from "../support/index.ts";

/** Writes files, given by their paths, in a new folder or in `folder`. */
export function folderOf(files: Record<string, string | Uint8Array>, folder = tempDir()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The text of each regular file, by its path. */
export function filesIn(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(folder, path), readFileSync(path, "utf8")]));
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
