import { CliError, EXIT } from "../../local/failure.ts";

export interface Rule {
  include: boolean;
  pattern: string;
}

export interface Filter {
  takes(name: string): boolean;
  /** False only if nothing in this folder can be taken. */
  enters(folder: string): boolean;
}

interface CompiledRule {
  include: boolean;
  matches(name: string): boolean;
  /** Whether an exclude matches all that can be in the folder, or an include may match any of it. */
  decides(folder: string): boolean;
}

/** V8 cannot compile an expression that has many thousands of characters. */
const MAX_PATTERN_LENGTH = 2048;
const TOKEN = /\*+|\?|\[!?[^\]]+\]|./gsu;

function sourceOf(token: string): string {
  if (token === "?") return ".";
  const [, negated, members] = /^\[(!?)(.+)\]$/s.exec(token) ?? [];
  if (members) return `[${negated ? "^" : ""}${members.replace(/[\\^[]/g, "\\$&")}]`;
  return token.replace(/[$()+.[\\\]^{|}]/, "\\$&");
}

/** An expression for each run between stars. Each has a fixed length, so none backtracks. */
function runsOf(glob: string, { include, pattern }: Rule): RegExp[] {
  if (glob.length > MAX_PATTERN_LENGTH) {
    throw new CliError(`A pattern has at most ${MAX_PATTERN_LENGTH} characters.`, EXIT.usage);
  }
  const sources = ["^"];
  for (const token of glob.match(TOKEN) ?? [])
    sources.push(token.startsWith("*") ? "" : sources.pop() + sourceOf(token));
  sources.push(sources.pop() + (include ? "$" : "(?:/|$)"));
  try {
    return sources.map((source) => new RegExp(source, "gsu"));
  } catch {
    throw new CliError(`The pattern "${pattern}" has a range that runs backwards.`, EXIT.usage);
  }
}

/** The earliest place for each run leaves the most room for the next, so no other place needs trying. */
function matchesRuns(runs: readonly RegExp[], name: string): boolean {
  let at = 0;
  return runs.every((run) => {
    run.lastIndex = at;
    const found = run.test(name);
    at = run.lastIndex;
    return found;
  });
}

function compile(rule: Rule): CompiledRule {
  const { include, pattern } = rule;
  const glob = pattern.replace(/^\.\//, "").replace(/\/$/, "/*");
  const runs = runsOf(glob, rule);
  const matches = (name: string): boolean => matchesRuns(runs, name);
  const stem = glob.replace(/[*?[].*/s, "");
  const decides = (folder: string): boolean =>
    include
      ? stem.startsWith(`${folder}/`) || (stem !== glob && `${folder}/`.startsWith(stem))
      : matches(folder) || (glob.endsWith("*") && matches(`${folder}/`));
  return { include, matches, decides };
}

/**
 * As in the AWS CLI, a pattern matches a whole path from the source folder, and the last one that matches decides.
 * Unlike there, to exclude a folder is to exclude what it holds, so that `--delete --exclude .git` spares it.
 */
export function filterOf(rules: readonly Rule[] = []): Filter {
  const compiled = rules.map(compile);
  return {
    takes: (name) => compiled.findLast(({ matches }) => matches(name))?.include ?? true,
    enters: (folder) => compiled.findLast(({ decides }) => decides(folder))?.include ?? true,
  };
}
