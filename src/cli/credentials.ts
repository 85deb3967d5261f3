import { existsSync } from "node:fs";
import { resolve } from "node:path";
import * as v from "valibot";
import { Client } from "../client/index.ts";
import { CliError, EXIT } from "../local/failure.ts";
import { readTextFile } from "../local/text-file.ts";

const word = v.pipe(v.string("must be text"), v.trim(), v.regex(/^[!-~]*$/, "has a space or a stray character in it"));
const schema = v.object(
  {
    endpoint: word,
    region: v.optional(word),
    projectId: v.optional(word),
    accessKeyId: v.optional(word),
    secretAccessKey: v.optional(word),
    accessGrant: v.optional(word),
    adminToken: v.optional(word),
  },
  "is missing",
);

export type Credentials = v.InferOutput<typeof schema>;

export function credentialsPath(): string {
  return resolve(process.env.SELVEDGE_CREDENTIALS || ".selvedge/credentials.json");
}

/** The credentials in the file that `SELVEDGE_CREDENTIALS` names, else in `.selvedge/credentials.json`. */
export async function readCredentials(): Promise<Credentials> {
  const path = credentialsPath();
  if (!existsSync(path)) {
    const advice = process.env.SELVEDGE_CREDENTIALS
      ? "SELVEDGE_CREDENTIALS names that file. Correct it, or unset it to use a local server's."
      : 'Run "selvedge serve" in this folder, or set SELVEDGE_CREDENTIALS to a credentials file.';
    throw new CliError(`There are no credentials at ${path}. ${advice}`, EXIT.denied);
  }
  const text = await readTextFile(path);
  if (text.trim() === "") throw new CliError(`The credentials file ${path} is empty.`, EXIT.usage);
  // JSON.parse would quote the text around a fault, and that text is a secret.
  const json = v.pipe(
    v.string(),
    v.parseJson(undefined, "it is not valid JSON (comments and trailing commas are not allowed)"),
    schema,
  );
  const parsed = v.safeParse(json, text);
  if (parsed.success) return parsed.output;
  const faults = parsed.issues.map((issue) =>
    issue.type === "parse_json" ? issue.message : `${v.getDotPath(issue) ?? "endpoint"} ${issue.message}`,
  );
  throw new CliError(`Cannot use the credentials at ${path}: ${faults.join("; ")}.`, EXIT.usage);
}

/** A client with the user's credentials. */
export async function connect(): Promise<Client> {
  return new Client(await readCredentials());
}
