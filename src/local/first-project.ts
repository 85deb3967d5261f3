import * as v from "valibot";
import { hasKind } from "../client/errors.ts";
import { Client } from "../client/index.ts";
import { readPrivateJson, writePrivateJson } from "./private-file.ts";

const FIRST_PROJECT = "default";

const projectSchema = v.object({
  endpoint: v.string(),
  region: v.string(),
  projectId: v.string(),
  accessKeyId: v.string(),
  secretAccessKey: v.string(),
  accessGrant: v.string(),
});

type Project = v.InferOutput<typeof projectSchema>;

export interface Operator {
  endpoint: string;
  adminToken: string;
}

/** The content of credentials.json. */
export type OperatorCredentials = Project & Operator;

/** Gives `undefined` if the name is taken. */
export async function createProject(operator: Operator, name = FIRST_PROJECT): Promise<Project | undefined> {
  try {
    return { ...(await new Client(operator).createProject(name)), endpoint: operator.endpoint };
  } catch (error) {
    if (hasKind(error, "conflict")) return undefined;
    throw error;
  }
}

/** Someone may have replaced the root grant, using another credentials file. */
async function unlessRevoked(kept: Project, { endpoint }: Operator): Promise<Project | undefined> {
  try {
    await new Client({ ...kept, endpoint }).listShares().next();
    return kept;
  } catch (error) {
    return hasKind(error, "denied") ? undefined : kept;
  }
}

/** Creates the first project if it is new, and leaves working credentials for it in `file`. */
export async function firstProject(operator: Operator, file: string): Promise<OperatorCredentials> {
  const client = new Client(operator);
  const kept = await readPrivateJson(file, projectSchema, "Remove it, and it is written again.");
  const project =
    (await createProject(operator)) ??
    (kept && (await unlessRevoked(kept, operator))) ??
    // Issues the root grant again without revoking anything, so existing keys and links keep working.
    (await client.replaceRoot(FIRST_PROJECT, { keepShares: true }));
  const { region } = await client.info();
  const credentials = { ...v.parse(projectSchema, project), ...operator, region };
  await writePrivateJson(file, credentials);
  return credentials;
}
