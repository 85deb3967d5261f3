import * as v from "valibot";
import { CliError } from "../failure.ts";
import { readPrivateJson, writePrivateJson } from "./private-file.ts";

const FIRST_PROJECT = "default";
const TIMEOUT_MS = 60_000;

const credentialsSchema = v.object({
  endpoint: v.string(),
  region: v.string(),
  projectId: v.string(),
  accessKeyId: v.string(),
  secretAccessKey: v.string(),
  accessGrant: v.string(),
  adminToken: v.optional(v.string()),
});
const errorSchema = v.object({ error: v.object({ message: v.string() }) });

/** The content of credentials.json. */
export type ProjectCredentials = v.InferOutput<typeof credentialsSchema>;

export interface Operator {
  endpoint: string;
  adminToken: string;
}

function post({ endpoint, adminToken }: Operator, path: string, body: object): Promise<Response> {
  return fetch(`${endpoint}/v1/projects${path}`, {
    method: "POST",
    headers: { authorization: `Bearer ${adminToken}`, "content-type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

/** The cause that the Worker gives in an error reply, or else its status. */
export async function causeOf(response: Response): Promise<string> {
  const reply = v.safeParse(errorSchema, await response.json().catch(() => undefined));
  return reply.success ? reply.output.error.message : `the server answered with status ${response.status}.`;
}

async function credentialsFrom(response: Response, { endpoint }: Operator): Promise<ProjectCredentials> {
  if (!response.ok) throw new CliError(`Cannot create the project: ${await causeOf(response)}`);
  return { ...v.parse(credentialsSchema, await response.json()), endpoint };
}

/** Gives `undefined` if the name is taken. */
export async function createProject(operator: Operator, name = FIRST_PROJECT): Promise<ProjectCredentials | undefined> {
  const response = await post(operator, "", { name });
  if (response.status !== 409) return credentialsFrom(response, operator);
  await response.body?.cancel();
  return undefined;
}

/** Revokes everything that was made from the first project's root grant, and gives a new one. */
export async function replaceFirstRoot(operator: Operator): Promise<ProjectCredentials> {
  return credentialsFrom(await post(operator, `/${FIRST_PROJECT}/root`, {}), operator);
}

export function readCredentials(file: string): Promise<ProjectCredentials | undefined> {
  return readPrivateJson(file, credentialsSchema, "Mend it, or remove it and try again.");
}

export async function writeCredentials(file: string, credentials: ProjectCredentials): Promise<void> {
  await writePrivateJson(file, credentials);
}
