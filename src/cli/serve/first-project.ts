import * as v from "valibot";
import { CliError } from "../failure.ts";
import { readPrivateJson, writePrivateJson } from "./private-file.ts";

const FIRST_PROJECT = "default";
const TIMEOUT_MS = 60_000;
const MAX_CAUSE_LENGTH = 1000;

const credentialsSchema = v.object({
  endpoint: v.string(),
  region: v.string(),
  projectId: v.string(),
  accessKeyId: v.string(),
  secretAccessKey: v.string(),
  accessGrant: v.string(),
  adminToken: v.optional(v.string()),
});
const infoSchema = v.object({ region: v.string() });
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
  const text = (await response.text().catch(() => "")).trim();
  const reply = v.safeParse(v.pipe(v.string(), v.parseJson(), errorSchema), text);
  if (reply.success) return reply.output.error.message;
  const isPlain = text !== "" && response.headers.get("content-type")?.startsWith("text/plain");
  return isPlain ? text.slice(0, MAX_CAUSE_LENGTH) : `the server answered with status ${response.status}.`;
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

/** Creates the first project if it is new, and leaves working credentials for it in `file`. */
export async function firstProject(operator: Operator, file: string): Promise<ProjectCredentials & Operator> {
  const kept = await readPrivateJson(file, credentialsSchema, "Remove it, and it is written again.");
  const project =
    (await createProject(operator)) ??
    kept ??
    // The same root grant again, so that a lost file costs no keys or links.
    (await credentialsFrom(await post(operator, `/${FIRST_PROJECT}/root`, { keepShares: true }), operator));
  const { region } = v.parse(infoSchema, await (await fetch(`${operator.endpoint}/v1/info`)).json());
  const credentials = { ...project, ...operator, region };
  await writePrivateJson(file, credentials);
  return credentials;
}
