import * as v from "valibot";
import { CliError, EXIT } from "../../local/failure.ts";
import type { Resource } from "./worker-config.ts";
import { jsonOf, type Wrangler, wranglerFailed } from "./wrangler.ts";

const userSchema = v.object({ accounts: v.array(v.object({ id: v.string(), name: v.string() })) });
const namespacesSchema = v.array(v.object({ id: v.string(), title: v.string() }));
const secretsSchema = v.array(v.object({ name: v.string() }));

/** The account that the deployment is in, or the only one that it could go to. */
export async function findAccount(wrangler: Wrangler, kept: string | undefined): Promise<string> {
  const given = process.env.CLOUDFLARE_ACCOUNT_ID;
  if (kept && given && kept !== given) {
    const advice = "Unset CLOUDFLARE_ACCOUNT_ID, or give another deployment its own --data.";
    throw new CliError(`This deployment is in the account ${kept}, not in ${given}. ${advice}`, EXIT.usage);
  }
  const known = kept || given;
  if (known) return known;

  const args = ["whoami", "--json"];
  const outcome = await wrangler.run(args);
  if (/"loggedIn":\s*false/.test(outcome.output)) {
    throw new CliError('You are not logged in. Run "npx wrangler login", or set CLOUDFLARE_API_TOKEN.', EXIT.denied);
  }
  const { accounts } = jsonOf(args, outcome, userSchema);
  if (accounts[0] && accounts.length === 1) return accounts[0].id;
  const lines = accounts.map(({ id, name }) => `\n  ${id}  ${name}`).join("");
  throw new CliError(`Set CLOUDFLARE_ACCOUNT_ID to the account that you want to deploy to.${lines}`, EXIT.usage);
}

/** The names of the Worker's secrets, or `undefined` if there is no such Worker. Any doubt is an error. */
export async function listSecrets(wrangler: Wrangler): Promise<string[] | undefined> {
  const args = ["secret", "list", "--format", "json"];
  const outcome = await wrangler.run(args);
  if (!outcome.ok && /Worker "[^"]+" not found/.test(outcome.output)) return undefined;
  return jsonOf(args, outcome, secretsSchema).map(({ name }) => name);
}

/** KV namespaces' ids by their titles. */
export async function listNamespaces(wrangler: Wrangler): Promise<Map<string, string>> {
  const args = ["kv", "namespace", "list"];
  return new Map(jsonOf(args, await wrangler.run(args), namespacesSchema).map(({ id, title }) => [title, id]));
}

// "r2 bucket list" and "queues list" show one page only, so each name is asked for.
const LOOK_UP = {
  "R2 bucket": { command: ["r2", "bucket", "info"], absent: /\[code: 10006\]/ },
  queue: { command: ["queues", "info"], absent: /Queue "[^"]+" does not exist/ },
};

export async function exists(wrangler: Wrangler, { kind, name, jurisdiction }: Resource): Promise<boolean> {
  if (kind === "KV namespace") return (await listNamespaces(wrangler)).has(name);
  const args = [...LOOK_UP[kind].command, name, ...(jurisdiction ? ["--jurisdiction", jurisdiction] : [])];
  const outcome = await wrangler.run(args);
  if (outcome.ok || LOOK_UP[kind].absent.test(outcome.output)) return outcome.ok;
  throw wranglerFailed(args, outcome);
}

/** The arguments of the wrangler command that creates a resource. */
export function creation({ kind, name, jurisdiction }: Resource, location: string | undefined): string[] {
  if (kind === "queue") return ["queues", "create", name];
  if (kind === "KV namespace") return ["kv", "namespace", "create", name, "--update-config=false"];
  // R2 takes one of the two, never both.
  const place = jurisdiction ? ["--jurisdiction", jurisdiction] : location ? ["--location", location] : [];
  return ["r2", "bucket", "create", name, ...place, "--update-config=false"];
}
