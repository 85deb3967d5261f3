import { malformedPolicy } from "./json.ts";

/** A key has at most 1,024 characters. V8 cannot compile an expression that has many thousands. */
const MAX_LENGTH = 2500;
const TOKEN = /\$\{([*?$])\}|[\s\S]/gu;
/** A `?`, or a search for the run between two stars, against one comparison of characters. */
export const SLOW_STEP_COST = 16;

/**
 * A pattern in which `*` is any text and `?` is any one character. `${*}`, `${?}` and `${$}` are those characters
 * themselves.
 *
 * Each run between stars is matched once, at the first place where it fits, so matching never backtracks.
 */
export class Wildcard {
  /** In proportion to the most work that a match does for each character of the text. */
  readonly cost: number;
  private readonly runs: RegExp[];

  constructor(pattern: string) {
    if (pattern.length > MAX_LENGTH) throw malformedPolicy(`A pattern has at most ${MAX_LENGTH} characters.`);
    const runs: string[][] = [[]];
    for (const [token, escaped] of pattern.matchAll(TOKEN)) {
      if (token !== "*") runs.at(-1)?.push(token === "?" ? "." : literal(escaped ?? token));
      else if (runs.length === 1 || runs.at(-1)?.length) runs.push([]);
    }
    const slowSteps = runs.slice(1, -1).length + runs.flat().filter((token) => token === ".").length;
    this.cost = runs.slice(1).flat().length + SLOW_STEP_COST * slowSteps;
    const last = runs.at(-1);
    if (last && (last.length > 0 || runs.length === 1)) last.push("$");
    this.runs = runs.map((run, index) => new RegExp(run.join(""), index === 0 ? "suy" : "sug"));
  }

  matches(text: string): boolean {
    let position = 0;
    for (const run of this.runs) {
      run.lastIndex = position;
      if (!run.test(text)) return false;
      position = run.lastIndex;
    }
    return true;
  }
}

function literal(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

/** `text` with its `${*}`, `${?}` and `${$}` replaced, for an operator that takes no wildcards. */
export function unescaped(text: string): string {
  return text.replace(/\$\{([*?$])\}/g, "$1");
}
