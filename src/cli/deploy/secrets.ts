import { LATER_SEALING_KEY } from "../../base/config.ts";
import { newSecret } from "../../local/data-folder.ts";
import { CliError } from "../../local/failure.ts";

const LAST_SEALING_KEY = 99;

export interface SecretsState {
  /** The content of secrets.json. */
  kept: Record<string, string>;
  /** The names that the Worker has, or `undefined` if there is no Worker. */
  deployed: string[] | undefined;
  newSealingKey?: boolean;
  newAdminToken?: boolean;
}

export interface SecretsPlan {
  /** What secrets.json must hold before anything is sent. */
  keep: Record<string, string>;
  send: Record<string, string>;
}

function nextSealingKey(names: string[]): string {
  const number = Math.max(1, ...names.map((name) => Number(LATER_SEALING_KEY.exec(name)?.[1] ?? 1))) + 1;
  if (number > LAST_SEALING_KEY) throw new CliError(`There can be ${LAST_SEALING_KEY} sealing keys at most.`);
  return `SEALING_KEY_${number}`;
}

/** Decides which secrets to make and to send. Of those that the Worker has, only the admin token is ever sent again. */
export function planSecrets({ kept, deployed, newSealingKey, newAdminToken }: SecretsState): SecretsPlan {
  const lacks = (name: string): boolean => !deployed?.includes(name);
  if (deployed && lacks("SEALING_KEY") && !kept.SEALING_KEY) {
    throw new CliError(
      "A Worker of this name exists, but has no SEALING_KEY, and the data folder has none either. If it is another " +
        'program, choose another --name. If it is Selvedge, set the key that it had with "npx wrangler secret put ' +
        'SEALING_KEY"; if it never had one, any 32 or more random characters will do.',
    );
  }
  const keep = { ...kept };
  if (lacks("SEALING_KEY")) keep.SEALING_KEY ??= newSecret();
  if (lacks("ADMIN_TOKEN")) keep.ADMIN_TOKEN ??= newSecret();
  if (newAdminToken) keep.ADMIN_TOKEN = newSecret();
  if (newSealingKey) keep[nextSealingKey([...Object.keys(keep), ...(deployed ?? [])])] = newSecret();
  const send = Object.entries(keep).filter(([name]) => lacks(name) || (newAdminToken && name === "ADMIN_TOKEN"));
  return { keep, send: Object.fromEntries(send) };
}
