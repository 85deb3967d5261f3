import { LATER_SEALING_KEY, parseConfig, SETTING_NAMES } from "../base/config.ts";
import { ServiceError } from "../base/errors.ts";
import { CliError, EXIT } from "./failure.ts";

const MAX_NAME_LENGTH = 100;

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (const [line, letter] of [...from].entries()) {
    const next = [line + 1];
    for (const [column, other] of [...to].entries()) {
      const replace = (row[column] ?? 0) + (letter === other ? 0 : 1);
      next.push(Math.min(replace, (row[column + 1] ?? 0) + 1, (next[column] ?? 0) + 1));
    }
    row = next;
  }
  return row[to.length] ?? 0;
}

function nearestSetting(name: string): string | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  const wanted = name.toUpperCase().replaceAll("-", "_");
  const ranked = SETTING_NAMES.toSorted((a, b) => editDistance(wanted, a) - editDistance(wanted, b));
  return (
    ranked.find((setting) => editDistance(wanted, setting) <= 3) ?? ranked.find((setting) => setting.includes(wanted))
  );
}

/** Reads the values of `--var NAME=VALUE`. If a name is given twice, the last value is used. */
export function parseVariables(pairs: string[]): Record<string, string> {
  const variables: Record<string, string> = {};
  for (const pair of pairs) {
    const [, written, value] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    const name = written?.trim();
    if (!name || value === undefined) {
      throw new CliError("--var takes NAME=VALUE, as in --var AUTH_TTL_SECONDS=5.", EXIT.usage);
    }
    if (!SETTING_NAMES.includes(name) && !LATER_SEALING_KEY.test(name)) {
      const near = nearestSetting(name);
      const hint = near ? `Did you mean ${near}?` : "docs/reference/settings.md lists them.";
      throw new CliError(`There is no setting named ${name}. ${hint}`, EXIT.usage);
    }
    variables[name] = value;
  }
  return variables;
}

const STAND_IN_SECRET = "-".repeat(32);

/** Refuses a value that the Worker would refuse, before anything is started or made. */
export function checkVariables(variables: Record<string, unknown>): void {
  try {
    parseConfig({ SEALING_KEY: STAND_IN_SECRET, ADMIN_TOKEN: STAND_IN_SECRET, ...variables });
  } catch (error) {
    throw error instanceof ServiceError ? new CliError(error.message, EXIT.usage) : error;
  }
}
