import { open, rename } from "node:fs/promises";
import { dirname } from "node:path";
import * as v from "valibot";
import { CliError } from "./failure.ts";
import { syncFolder } from "./folder-sync.ts";
import { readOptionalTextFile } from "./text-file.ts";

/** Writes JSON that only its owner can read. A crash leaves the old file or the new one, and the new one once this returns. */
export async function writePrivateJson(path: string, value: object): Promise<void> {
  const draft = `${path}.${process.pid}.tmp`;
  const file = await open(draft, "w", 0o600);
  try {
    await file.writeFile(`${JSON.stringify(value, null, 2)}\n`);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(draft, path);
  await syncFolder(dirname(path));
}

/** Gives `undefined` if there is no file. A damaged one is named, with `remedy`, and its content is never shown. */
export async function readPrivateJson<Value>(
  path: string,
  schema: v.GenericSchema<unknown, Value>,
  remedy: string,
): Promise<Value | undefined> {
  const text = await readOptionalTextFile(path);
  if (text === undefined) return undefined;
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  if (parsed.success) return parsed.output;
  const field = v.getDotPath(parsed.issues[0]);
  throw new CliError(
    `${path} is damaged: ${field ? `"${field}" is missing or wrong` : "it is not a JSON object"}. ${remedy}`,
  );
}
