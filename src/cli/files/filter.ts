import { CliError, EXIT } from "../failure.ts";

export interface Rule {
  include: boolean;
  pattern: string;
}

export type Filter = (name: string) => boolean;

const TOKEN = /\*+|\?|\[!?[^\]]+\]|./gsu;

function sourceOf(token: string): string {
  if (token.startsWith("*")) return ".*";
  if (token === "?") return ".";
  const [, negated, members] = /^\[(!?)(.+)\]$/s.exec(token) ?? [];
  if (members) return `[${negated ? "^" : ""}${members.replace(/[\\^[]/g, "\\$&")}]`;
  return token.replace(/[$()+.[\\\]^{|}]/, "\\$&");
}

function compile(pattern: string): RegExp {
  const glob = pattern.replace(/^\.\//, "").replace(/\/$/, "/*");
  try {
    return new RegExp(`^${glob.replace(TOKEN, sourceOf)}$`, "su");
  } catch {
    throw new CliError(`The pattern "${pattern}" has a range that runs backwards.`, EXIT.usage);
  }
}

/** As in the AWS CLI: a pattern matches a whole path from the source folder, and the last one that matches decides. */
export function filterOf(rules: readonly Rule[] = []): Filter {
  const compiled = rules.map(({ include, pattern }) => ({ include, expression: compile(pattern) }));
  return (name) => compiled.findLast(({ expression }) => expression.test(name))?.include ?? true;
}
